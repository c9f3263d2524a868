"""Which run of the plant an agent is in. docs/faults.md describes the rules."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from dio_ros.agent.messages import Exchange
from dio_ros.core.scenario import Scenario
from dio_ros.core.timeline import SECOND


class Run(NamedTuple):
    """The greater of two runs is the later. In one with a number, `x0` may not have held."""

    number: int  # it grows when the clock jumps, since stamps then no longer tell runs apart
    start: int


class Runs:
    def __init__(self, scenario: Scenario, faulty_neighbors: int, longest_wait: int) -> None:
        self.current: Run | None = None
        self._scenario = scenario
        self._quorum = faulty_neighbors + 1
        self._tolerance = longest_wait + SECOND
        self._ended: deque[Run] = deque(maxlen=64)
        self._claims: dict[str, tuple[Run, int | None]] = {}  # and when each was first heard

    def announced(self, start: int, x0_holds: bool) -> bool:
        """Whether this begins another run."""
        run = Run(self.current.number if self.current else int(not x0_holds), start)
        if run == self.current or run in self._ended or (self.current and not x0_holds):
            return False
        self._enter(run)
        return True

    def jumped(self) -> None:
        """The clock may now be before the start, so all agents move that to the same early time."""
        if self.current:
            period = self._scenario.timeline().stamp(1)
            self._enter(Run(self.current.number + 1, self.current.start % period))

    def claimed(self, message: Exchange, now: int | None) -> bool:
        """Whether the agent follows its neighbours into the run of this message."""
        run = Run(message.run, message.start)
        if (self.current and run < self.current) or run in self._ended:
            return False
        claim, since = self._claims.get(message.sender, (None, None))
        if claim != run or since is None:
            since = now
        self._claims[message.sender] = run, since
        if now is not None and since is not None:
            # A message that is older than the claim may be a leftover of a run that has ended.
            stamp = self._scenario.timeline(run.start).stamp(message.step)
            if stamp < since or abs(stamp - now) > self._tolerance:
                return False
        if sum(claim == run for claim, _ in self._claims.values()) < self._quorum:
            return False
        self._enter(run)
        return True

    def _enter(self, run: Run) -> None:
        if self.current:
            self._ended.append(self.current)
        self.current = run
        self._claims.clear()
