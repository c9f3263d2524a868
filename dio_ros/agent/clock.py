"""What an agent knows of its host's clock."""

from __future__ import annotations

from dio_ros.core.scenario import Scenario
from dio_ros.core.timeline import nanoseconds


class Clock:
    """`lag` is how far the readings may trail the data, as those of a simulated clock do."""

    def __init__(self, scenario: Scenario, lag: int) -> None:
        self.now: int | None = None
        self.first: int | None = None  # the first reading since the agent began, or since a jump
        self._skew = nanoseconds(scenario.timing.clock_skew)
        self._lead = self._skew + nanoseconds(scenario.timing.sample_wait + scenario.period / 2)
        self._step_lead = self._skew + nanoseconds(scenario.period)
        self._lag = lag
        self._before_jump = 0

    def went_back(self, now: int) -> bool:
        return self.now is not None and now < self.now - self._skew

    def set(self, now: int) -> None:
        if self.now is None:
            self.first = self.now = now
        elif now > self.now:
            self.now = now

    def jump(self, now: int) -> None:
        self._before_jump = self.now or 0
        self.first = self.now = now

    def is_future(self, stamp: int, received: int) -> bool:
        """After a jump back, such a stamp is all that tells data of the old run from the new."""
        lag = self._lag if stamp > self._before_jump + self._lead else 0
        return stamp > received + self._lead + lag

    def is_future_step(self, stamp: int, received: int) -> bool:
        """A neighbour can begin a step early: at its sample, and by a clock that is off too."""
        return self.is_future(stamp - self._step_lead, received)
