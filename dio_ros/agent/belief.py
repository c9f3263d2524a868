"""An estimator, and the rules for when its box can be trusted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dio_ros.agent.messages import Exchange, Status
from dio_ros.core.box import Array, widths
from dio_ros.core.design import Design
from dio_ros.core.estimator import Sample


class Belief:
    """A contradiction does not tell which datum was false, so everything before it is dropped.

    `since` is the first step whose data still counts. It travels with each box: an agent ignores
    boxes with an older one and follows a newer one, so no spoilt box comes back round the graph.
    """

    def __init__(self, design: Design, name: str) -> None:
        self._design = design
        self._name = name
        self.estimator = design.estimator(name)
        self.since = 0
        self.suspects: list[str] = []
        self._step = 0
        self._forgot = False
        self._to_recover: Array | None = None

    def advance(self, step: int, samples: Sequence[Sample], u: Array) -> None:
        self._step = step
        self.suspects = []
        self._forgot = False
        if not self.estimator.advance(samples, u):
            self._contradicted_by(self._name)

    def merge(self, message: Exchange) -> None:
        if message.since > self.since:
            self.since = message.since
            self.forget()
        if message.since == self.since and not self.estimator.merge(message.ends):
            self._contradicted_by(message.sender)

    def finish(self) -> Status:
        if not self.estimator.finish():
            self._contradicted_by(self._name)
        if self.suspects:
            return Status.INCONSISTENT
        if self._to_recover is None:
            return Status.OK
        if self._forgot or not np.isfinite(widths(self.estimator.box)[self._to_recover]).all():
            return Status.RECOVERING
        self._to_recover = None
        return Status.OK

    def forget(self) -> None:
        self.estimator.forget()
        self._forgot = True
        self._to_recover = self._design.recoverable(self._name)

    def _contradicted_by(self, suspect: str) -> None:
        self.suspects.append(suspect)
        self.since = self._step + 1
        self.forget()
