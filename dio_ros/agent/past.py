"""An agent's own recent samples and inputs, and what they show without the neighbours."""

from __future__ import annotations

import itertools
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence

import numpy as np

from dio_ros.core.box import Array, unbounded
from dio_ros.core.design import Design
from dio_ros.core.estimator import Estimator, Sample

MOST_STEPS = 1024
_RETRIED_SAMPLES = 24
_RETRIED_STEPS = 256


class Past:
    def __init__(self, design: Design, name: str) -> None:
        self._design, self._name = design, name
        sensor = design.scenario.agents[name].sensor
        self._outliers = sensor.outliers if sensor else None
        self.inputs: deque[Array] = deque(maxlen=MOST_STEPS)  # the newest first
        self._samples: deque[Sequence[Sample]] = deque(maxlen=_RETRIED_STEPS)

    def add(self, samples: Sequence[Sample], u: Array) -> None:
        self._samples.appendleft(samples)
        self.inputs.appendleft(u)

    def drop_samples(self) -> None:
        self._samples.clear()

    def carried(self, box: Array, lag: int) -> Array:
        """From `lag` steps before the newest step to that one."""
        if lag > len(self.inputs):
            return unbounded(len(box) // 2)
        return self._design.carry(box, list(itertools.islice(self.inputs, lag))[::-1])

    def contradicts_itself(self) -> bool:
        """If so, the fault lies with this sensor or the plant, and with no other sensor."""
        wanted = _RETRIED_SAMPLES + (self._outliers.window if self._outliers else 0)
        lags = [lag for lag, samples in enumerate(self._samples) if samples][:wanted]
        steps = {lag: self._samples[lag] for lag in lags}
        return bool(steps) and self._retry(self._design.estimator(self._name), steps) is None

    def box_despite_outliers(self, estimator: Estimator) -> Array | None:
        """Of `count + 1` groups of a window's samples, one has no outlier.

        `estimator` is for the sensor alone, without outliers.
        """
        assert self._outliers
        window = self._window(self._outliers.window)
        if len(window) <= self._outliers.count:
            return None
        boxes = []
        for group in np.array_split(np.arange(len(window)), self._outliers.count + 1):
            steps = defaultdict(list)
            for i in group:
                steps[window[i][0]].append(window[i][1])
            if (box := self._retry(estimator, steps)) is not None:
                boxes.append(self.carried(box, min(steps)))
        return np.max(boxes, axis=0) if boxes else None

    def _window(self, size: int) -> list[tuple[int, Sample]]:
        found: list[tuple[int, Sample]] = []
        for lag, samples in enumerate(self._samples):
            for sample in sorted(samples, key=lambda sample: sample.age):
                size -= sample.places_from(found[-1][1]) if found else 1
                if size < 0:
                    return found
                found.append((lag, sample))
        return found

    def _retry(self, estimator: Estimator, steps: Mapping[int, Sequence[Sample]]) -> Array | None:
        """The box at the last of these steps, from them alone; None if they contradict."""
        estimator.begin_anew()
        for lag in range(min(max(steps) + 1, len(self.inputs) - 1), min(steps) - 1, -1):
            if not (estimator.advance(steps.get(lag, ()), self.inputs[lag]) and estimator.finish()):
                return None
        return estimator.box
