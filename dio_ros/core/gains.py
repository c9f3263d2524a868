"""The paper's gains `L` and `Gamma`, and the matrices that follow from them, as exact fractions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dio_ros.core.box import Array
from dio_ros.core.exact import nearest_floats, product, rational
from dio_ros.core.model import Plant, Sensor
from dio_ros.core.regression import Fit, best_fit


@dataclass(frozen=True)
class Gains:
    """`x+ = A_tilde x + T Bu u + T B w + L (y - D v) + Gamma (y+ - D v+)`, for any gains."""

    plant: Plant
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
        weights = abs(nearest_floats(self.noise_matrix))
        noise = np.concatenate([self.plant.w.width, self.v_width, self.v_width])
        return (weights * np.where(weights > 0, noise, 0)).sum(axis=1)


def design_gains(
    plant: Plant, sensor: Sensor | None, *, previous: bool = True, current: bool = True
) -> Gains:
    """Solves the paper's LP, given which of the samples `y_k` and `y_k+1` there are.

    The rows are independent. Each gets the least norm and, among those optima, the least noise.
    """
    n = plant.n
    if sensor is None:
        none = np.zeros((n, 0))
        return Gains(plant, np.zeros((0, n)), np.zeros((0, 0)), np.zeros(0), none, none)
    C, D, m = sensor.C, sensor.D, sensor.m
    no_D, no_B = np.zeros_like(D), np.zeros((m, plant.B.shape[1]))
    for_L = rational(np.hstack([C, no_B, D, no_D]))
    for_Gamma = np.hstack(
        [product(C, np.hstack([plant.A, plant.B])), rational(np.hstack([no_D, D]))]
    )
    regressors = np.vstack([for_L * int(previous), for_Gamma * int(current)])
    targets = np.hstack([plant.A, plant.B, np.zeros((n, 2 * D.shape[1]))])
    noise = _finite(np.concatenate([plant.w.width, sensor.v.width, sensor.v.width]))
    norm_cost = np.concatenate([np.ones(n), np.zeros(len(noise))])
    noise_cost = np.concatenate([np.zeros(n), noise])
    rows = np.array([best_fit(Fit(row, regressors, norm_cost, noise_cost)) for row in targets])
    return Gains(plant, C, D, sensor.v.width, L=rows[:, :m], Gamma=rows[:, m:])


def _finite(widths: Array) -> Array:
    """An unbounded noise only has to cost far more than the others."""
    largest = widths[np.isfinite(widths)].max(initial=0) or 1.0
    return np.minimum(widths, 1e4 * largest)
