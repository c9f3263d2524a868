"""The paper's gains `L` and `Gamma`, and the matrices that follow from them, as exact fractions."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from dio_ros.core.box import Array
from dio_ros.core.dynamics import Dynamics
from dio_ros.core.exact import nearest_floats, product, rational
from dio_ros.core.interval_map import weighted_sum
from dio_ros.core.model import Sensor
from dio_ros.core.regression import Fit, best_fit
from dio_ros.core.workbench import Workbench, key_of


@dataclass(frozen=True)
class Gains:
    """`x+ = A_tilde x + T Bu u + T B w + L (y - D v) + Gamma (y+ - D v+)`, for any gains."""

    plant: Dynamics
    C: Array
    D: Array
    v_width: Array
    L: Array
    Gamma: Array

    @cached_property
    def T(self) -> Array:
        return rational(np.eye(self.plant.n)) - product(self.Gamma, self.C)

    @cached_property
    def A_tilde(self) -> Array:
        return product(self.T, self.plant.A) - product(self.L, self.C)

    @cached_property
    def noise_matrix(self) -> Array:
        """The weights of `w`, `v` and `v+`."""
        return np.hstack(
            [product(self.T, self.plant.B), -product(self.L, self.D), -product(self.Gamma, self.D)]
        )

    @cached_property
    def row_norms(self) -> Array:
        return abs(self.A_tilde).sum(axis=1)

    @cached_property
    def noise_width(self) -> Array:
        """What the noise adds to the width of each state in one step."""
        noise = np.concatenate([self.plant.w.width, self.v_width, self.v_width])
        return weighted_sum(abs(nearest_floats(self.noise_matrix)), noise)

    @cached_property
    def slack(self) -> Array:
        """How far `[A_tilde, T Bu]` may be off, where the dynamics are only enclosed."""
        return 2 * abs(nearest_floats(self.T)) @ self.plant.slack


def design_gains(
    plant: Dynamics,
    sensor: Sensor | None,
    *,
    previous: bool = True,
    current: bool = True,
    workbench: Workbench | None = None,
) -> Gains:
    """Solves the paper's LP, given which of the samples `y_k` and `y_k+1` there are.

    The rows are independent. Each gets the least norm and, among those optima, the least noise.
    """
    n = plant.n
    if sensor is None:
        none = np.zeros((n, 0))
        return Gains(plant, np.zeros((0, n)), np.zeros((0, 0)), np.zeros(0), none, none)
    bench, m = workbench or Workbench(), sensor.m

    def compute() -> list[list[str]]:
        # In hexadecimal, since Python limits the length of decimal integers.
        rows = _best_rows(plant, sensor, previous, current, bench)
        return [[f"{g.numerator:x}/{g.denominator:x}" for g in row] for row in rows]

    def decode(rows: list[list[str]]) -> Array:
        gains = [Fraction(*(int(part, 16) for part in g.split("/"))) for row in rows for g in row]
        if max(map(abs, gains)) > 1e51:
            raise ValueError("a gain is too large")
        return np.array(gains).reshape(n, 2 * m)

    key = key_of("gains", plant.A, plant.B, plant.w.ends, sensor.key, previous, current)
    rows = bench.recall(key, compute, decode)
    L, Gamma = rows[:, :m] * int(previous), rows[:, m:] * int(current)
    return Gains(plant, sensor.C, sensor.D, sensor.v.width, L, Gamma)


def _best_rows(
    plant: Dynamics, sensor: Sensor, previous: bool, current: bool, workbench: Workbench
) -> list[Array]:
    C, D, n = sensor.C, sensor.D, plant.n
    no_D, no_B = np.zeros_like(D), np.zeros((sensor.m, plant.B.shape[1]))
    for_L = rational(np.hstack([C, no_B, D, no_D]))
    for_Gamma = np.hstack(
        [product(C, np.hstack([plant.A, plant.B])), rational(np.hstack([no_D, D]))]
    )
    regressors = np.vstack([for_L * int(previous), for_Gamma * int(current)])
    targets = rational(np.hstack([plant.A, plant.B, np.zeros((n, 2 * D.shape[1]))]))
    noise = _finite(np.concatenate([plant.w.width, sensor.v.width, sensor.v.width]))
    norm_cost = np.concatenate([np.ones(n), np.zeros(len(noise))])
    noise_cost = np.concatenate([np.zeros(n), noise])
    rows = []
    for target in targets:
        workbench.progress("solving for the paper's gains")
        rows.append(best_fit(Fit(target, regressors, norm_cost, noise_cost)))
    return rows


def _finite(widths: Array) -> Array:
    """An unbounded noise only has to cost far more than the others."""
    largest = widths[np.isfinite(widths)].max(initial=0) or 1.0
    return np.minimum(widths, 1e4 * largest)
