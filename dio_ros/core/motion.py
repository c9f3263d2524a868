"""How far and how fast some outputs `C x` can move. docs/faults.md argues why it holds."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from dio_ros.core.box import Array, magnitudes
from dio_ros.core.dynamics import Dynamics
from dio_ros.core.enclosure import Enclosure, rounding
from dio_ros.core.exact import product, rational
from dio_ros.core.flow import Flow
from dio_ros.core.interval_map import IntervalMap, weighted_sum


class Motion:
    """Each bound is for one step, from the box at its beginning and the ends of its input."""

    def __init__(self, dynamics: Dynamics, flow: Flow | None, C: Array) -> None:
        self._flow, self._C = flow, C
        n = dynamics.n
        M = np.hstack([product(C, dynamics.A) - rational(C), product(C, dynamics.Bu)])
        slack = 2 * abs(C) @ dynamics.slack
        self._change = IntervalMap(M, product(C, dynamics.B), dynamics.w.ends, slack=slack)
        self.drivers: Array = ((M != 0) | (slack > 0))[:, :n].any(axis=0)  # states that move them

    def change(self, box: Array, u: Array) -> Array:
        """The ends of `C (x[k+1] - x[k])`."""
        return self._change(np.concatenate([box, u]))

    def speed(self, box: Array, u: Array) -> Array:
        """Bounds the magnitude of `C dx/dt` throughout the step of a continuous plant."""
        rate, peak, noise = self._speed_terms
        drift = weighted_sum(peak, magnitudes(rate(np.concatenate([box, u]))))
        return np.asarray((drift + noise) * (1 + rounding(0)))

    @cached_property
    def _speed_terms(self) -> tuple[IntervalMap, Array, Array]:
        flow = self._flow
        assert flow
        plant, C = flow.plant, Enclosure.exact(self._C)
        identity, B = Enclosure.exact(np.eye(plant.n)), Enclosure.exact(plant.B)
        bend = flow.bend(C, identity)
        peak = flow.response_of(C, identity).size.max(axis=0)
        peak = (peak + bend.max(axis=0) * (flow.seconds / len(bend)) ** 2 / 8) * (1 + rounding(0))
        AB = Enclosure.exact(plant.A) @ B
        gain = (C @ B).size + flow.integral(flow.response_of(C, AB), flow.bend(C, AB))[-1]
        noise = weighted_sum(gain, magnitudes(plant.w.ends))
        return IntervalMap(np.hstack([plant.A, plant.Bu])), peak, noise
