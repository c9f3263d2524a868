"""Steps and stamps. Stamps are whole nanoseconds, as in ROS, so that nothing drifts."""

from __future__ import annotations

from fractions import Fraction

SECOND = 10**9


def nanoseconds(seconds: float) -> int:
    return round(Fraction(str(seconds)) * SECOND)


class Timeline:
    """Step `k` is at `start + k * period`."""

    def __init__(self, period: float, start: int = 0) -> None:
        self.start = start
        self._span, self._steps = (Fraction(str(period)) * SECOND).as_integer_ratio()

    def stamp(self, step: int) -> int:
        return self.start + (2 * step * self._span + self._steps) // (2 * self._steps)

    def nearest_step(self, stamp: int) -> int:
        """A stamp half way between two steps belongs to the later one."""
        return (2 * (stamp - self.start) * self._steps + self._span) // (2 * self._span)

    def end(self, step: int) -> int:
        """The first stamp that belongs to a later step."""
        return self.start - (-(2 * step + 1) * self._span // (2 * self._steps))
