"""Algorithm 1 of the paper, for one agent."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from dio_ros.core.box import Array, ends_of, is_empty, unbounded
from dio_ros.core.estimator import Sample
from dio_ros.core.exact import product
from dio_ros.core.gains import Gains, design_gains
from dio_ros.core.interval_map import IntervalMap
from dio_ros.core.model import Plant, Sensor


class PaperFilter:
    """The part of the observer that never changes, and that equal agents can share."""

    def __init__(self, plant: Plant, sensor: Sensor | None) -> None:
        self.plant = plant
        self.sensor = sensor
        self._gains: dict[tuple[bool, bool], Gains] = {}
        self._maps: dict[tuple[bool, bool], IntervalMap] = {}

    def gains(self, previous: bool = True, current: bool = True) -> Gains:
        """The gains for a step that has, or lacks, `y_k` and `y_k+1`."""
        if (previous, current) not in self._gains:
            sensor = self.sensor if previous or current else None
            self._gains[previous, current] = design_gains(
                self.plant, sensor, previous=previous, current=current
            )
        return self._gains[previous, current]

    def step_map(self, previous: bool, current: bool) -> IntervalMap:
        """From `(x, u, y_k, y_k+1)`, less the missing samples, to the next state.

        With `y_k+1`, more rows follow: its distance from the prediction, which must allow zero.
        """
        if (previous, current) not in self._maps:
            self._maps[previous, current] = self._build_step_map(previous, current)
        return self._maps[previous, current]

    def prepare(self) -> None:
        """Designs now what would else be designed when a sample first goes missing."""
        present = (False, True) if self.sensor else (False,)
        for previous in present:
            for current in present:
                self.step_map(previous, current)

    def _build_step_map(self, previous: bool, current: bool) -> IntervalMap:
        plant, sensor, gains = self.plant, self.sensor, self.gains(previous, current)
        blocks = [gains.A_tilde, product(gains.T, plant.Bu)]
        M = np.hstack(blocks + [gains.L] * previous + [gains.Gamma] * current)
        if sensor is None or not (previous or current):
            return IntervalMap(M, gains.noise_matrix, plant.w.ends)
        N = gains.noise_matrix
        if current:
            C, D, identity = sensor.C, sensor.D, np.eye(sensor.m)
            predicted = product(C, np.hstack([plant.A, plant.Bu]))
            M = np.vstack([M, np.hstack([predicted, *[0 * identity] * previous, -identity])])
            N = np.vstack([N, np.hstack([product(C, plant.B), 0 * D, D])])
        return IntervalMap(M, N, np.concatenate([plant.w.ends, sensor.v.ends, sensor.v.ends]))


class PaperEstimator:
    """The `Estimator` of `method: paper`."""

    def __init__(self, paper_filter: PaperFilter) -> None:
        self._filter = paper_filter
        self._sensor = paper_filter.sensor
        self._shared_noise = self._sensor is not None and self._sensor.has_shared_noise
        self._size = 2 * paper_filter.plant.n
        self._started = False
        self._previous: list[Array] = []
        self.box = paper_filter.plant.x0.ends

    @property
    def shared(self) -> Array:
        return self.box

    def advance(self, samples: Sequence[Sample], u: Array) -> bool:
        previous, current = self._previous, self._readings(samples)
        self._previous = current
        if not self._started:
            self._started = True
            return self._fits_x0(current)
        step_map = self._filter.step_map(bool(previous), bool(current))
        results = [
            step_map(np.concatenate([self.box, u, *previous[i:][:1], *current[j:][:1]]))
            for i, j in _pairs(len(previous), len(current))
        ]
        result = reduce(np.minimum, results)
        box = result[: self._size]
        if bool(previous) != bool(current):
            # The paper has no such step, so nothing forbids keeping the prediction too.
            box = np.minimum(box, self._filter.step_map(False, False)(np.append(self.box, u)))
        self.box = box
        return not is_empty(box) and not (current and result[self._size :].min() < 0)

    def merge(self, shared: Array) -> bool:
        self.box = np.minimum(self.box, shared)
        return not is_empty(self.box)

    def finish(self) -> bool:
        return True

    def forget(self) -> None:
        self._started = True
        self._previous = []
        self.box = unbounded(self._filter.plant.n)

    def _readings(self, samples: Sequence[Sample]) -> list[Array]:
        """Outputs with noises of their own may each take the sample that bounds them best."""
        readings = [ends_of(sample.values, sample.values) for sample in samples]
        if len(readings) < 2 or self._shared_noise:
            return readings
        return [reduce(np.minimum, readings)]

    def _fits_x0(self, readings: list[Array]) -> bool:
        sensor = self._sensor
        if sensor is None or not readings:
            return True
        known = np.append(self.box, sensor.v.ends)
        distance = IntervalMap(-np.eye(sensor.m), np.hstack([sensor.C, sensor.D]), known)
        return all(distance(reading).min() >= 0 for reading in readings)


def _pairs(previous: int, current: int) -> list[tuple[int, int]]:
    if previous < 2 and current < 2:
        return [(0, 0)]
    return [(i, j) for i in range(previous or 1) for j in range(current or 1)]
