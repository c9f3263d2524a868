"""From a scenario to its estimators, and to what they promise."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from functools import cached_property

import numpy as np

from dio_ros.core.box import Array
from dio_ros.core.cpdn import Cpdn, check_cpdn
from dio_ros.core.estimator import Estimator
from dio_ros.core.exact import nearest_floats
from dio_ros.core.gains import Gains
from dio_ros.core.graph import Graph
from dio_ros.core.paper import PaperEstimator, PaperFilter
from dio_ros.core.scenario import Scenario
from dio_ros.core.stability import Stability, analyse

_MOST_OPTIONAL_ROUNDS = 5


class Design:
    """A scenario's observer. Each part is computed when it is first asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.graph = Graph(scenario)
        self._filters: dict[object, PaperFilter] = {}

    @cached_property
    def rounds(self) -> int:
        """The scenario's `d`, or what `auto` comes to."""
        if self.scenario.rounds is not None:
            return self.scenario.rounds
        if self.cpdn.d_star is None:
            return self.graph.diameter
        # d* = 0 counts on every sample. Rounds then still fill the gaps of a sparse sensor.
        return self.cpdn.d_star or min(self.graph.diameter, _MOST_OPTIONAL_ROUNDS)

    @cached_property
    def cpdn(self) -> Cpdn:
        row_norms = [self.gains(name).row_norms for name in self.graph.names]
        return check_cpdn(self.graph, row_norms, self.scenario.plant.states)

    @cached_property
    def stability(self) -> Stability:
        """Theorem 1 for the paper's observer with these rounds."""
        gains = [self.gains(name) for name in self.graph.names]
        return analyse(
            np.array([abs(nearest_floats(each.A_tilde)) for each in gains]),
            np.array([each.noise_width for each in gains]),
            self.graph.hops <= self.rounds,
        )

    @property
    def stable(self) -> bool:
        return self.stability.stable

    @cached_property
    def widths(self) -> dict[str, Array]:
        """The worst-case steady width of each state, by agent; infinite where none is promised."""
        return dict(zip(self.graph.names, self.stability.widths))

    @cached_property
    def fingerprint(self) -> int:
        """Agents take each other's boxes only if this is equal."""
        settings = f"{self.scenario.method} {self.rounds}".encode()
        return int.from_bytes(hashlib.sha256(self.scenario.digest() + settings).digest()[:8], "big")

    def gains(self, agent: str) -> Gains:
        """The paper's gains, for steps with both samples."""
        return self._filter(agent).gains()

    def estimator(self, agent: str) -> Estimator:
        return PaperEstimator(self._filter(agent))

    def prepare(self, agent: str) -> None:
        """Does all the work ahead that could else stall a live agent."""
        self._filter(agent).prepare()
        _ = self.widths

    def _filter(self, agent: str) -> PaperFilter:
        sensor = self.scenario.agents[agent].sensor
        key = sensor.key if sensor else None
        if key not in self._filters:
            self._filters[key] = PaperFilter(self.scenario.plant, sensor)
        return self._filters[key]


def design(scenario: Scenario, *, method: str | None = None, rounds: int | None = None) -> Design:
    """Designs the scenario's observer. `method` and `rounds` override the scenario's own."""
    if method is not None:
        scenario = replace(scenario, method=method)
    if rounds is not None:
        scenario = replace(scenario, rounds=rounds)
    return Design(scenario)
