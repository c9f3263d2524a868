"""The boxes that follow from one box, for each of the next steps at once."""

from __future__ import annotations

import numpy as np

from dio_ros.core.box import Array, add_ends
from dio_ros.core.dynamics import Dynamics
from dio_ros.core.enclosure import Enclosure
from dio_ros.core.interval_map import IntervalMap

_MOST_ENTRIES = 500_000
_MOST_GROWTH = 1e40


class Fan:
    """Step `j` has `A^j x` plus the sum of `A^i (Bu u + B w)`, for any `u` within its ends."""

    def __init__(self, dynamics: Dynamics, steps: int, u: Array, limits: Array) -> None:
        n, self._steps, self._limits = dynamics.n, steps, limits
        gains = dynamics.enclosed_Bu.beside(Enclosure.exact(dynamics.B) * 1.0)
        count = min(steps, max(_MOST_ENTRIES // (n * (n + gains.middle.shape[1])), 1))
        powers = dynamics.enclosed_A.powers(count + 1, most=_MOST_GROWTH, keep_first=True)
        pushes = _stacked(powers[:-1] @ gains).as_map()(np.append(u, dynamics.w.ends))
        sums = pushes.reshape(-1, 2 * n)
        for j in range(1, len(sums)):
            sums[j] = add_ends(sums[j - 1], sums[j])
        self._sums = sums
        self._map: IntervalMap = _stacked(powers[1:]).as_map()

    def __call__(self, box: Array) -> Array:
        """One row of ends for each step, `box` itself first."""
        rows, done = [box[None]], 0
        while done < self._steps:
            moved = self._map(rows[-1][-1]).reshape(self._sums.shape)
            rows.append(np.minimum(add_ends(moved, self._sums), self._limits))
            done += len(moved)
        return np.vstack(rows)[: self._steps + 1]


def _stacked(matrices: Enclosure) -> Enclosure:
    return Enclosure(np.vstack(list(matrices.middle)), np.vstack(list(matrices.radius)))
