"""Notices when the system time is set, which the readings alone cannot tell from a stall."""

from __future__ import annotations

import time

_LEAST_JUMP = 20_000_000  # nanoseconds; slewing moves the steady clock too


class JumpDetector:
    def __init__(self, tolerance: int) -> None:
        self._tolerance = tolerance + _LEAST_JUMP
        self._offsets = _offsets()

    def jumped(self) -> bool:
        (low, high), (old_low, old_high) = _offsets(), self._offsets
        jumped = low > old_high + self._tolerance or high < old_low - self._tolerance
        self._offsets = low, high
        return jumped


def _offsets() -> tuple[int, int]:
    """Bounds on the system time less the steady time. The process may stall between readings."""
    before, system, after = time.monotonic_ns(), time.time_ns(), time.monotonic_ns()
    return system - after, system - before
