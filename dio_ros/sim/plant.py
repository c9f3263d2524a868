"""The simulated plant and its sensors."""

from __future__ import annotations

import decimal
import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dio_ros.core.box import Array, Box
from dio_ros.core.errors import InputError
from dio_ros.core.scenario import Scenario
from dio_ros.core.timeline import Timeline
from dio_ros.formats.frame import Frame
from dio_ros.sim.noise import Signal

_LARGEST_STATE = 1e100
# In float64 the simulator's own rounding would be a disturbance that `w` does not cover.
_PRECISE = decimal.Context(prec=60)


def simulate(
    scenario: Scenario,
    steps: int | None = None,
    *,
    seed: int | None = None,
    noise: str | None = None,
    start: int = 0,
) -> Iterator[Frame]:
    """The frames of `steps` steps, or of ever more. `seed` and `noise` override the scenario's."""
    settings = scenario.simulation
    settings = settings if seed is None else replace(settings, seed=seed)
    settings = settings if noise is None else replace(settings, noise=noise)
    return itertools.islice(_frames(replace(scenario, simulation=settings), start), steps)


def _frames(scenario: Scenario, start: int) -> Iterator[Frame]:
    plant, sensors, settings = scenario.plant, scenario.sensors, scenario.simulation
    period, timeline = scenario.period, Timeline(scenario.period, start)
    rng = np.random.default_rng(settings.seed)
    v_ends = np.concatenate([np.zeros(0), *(sensor.v.ends for sensor in sensors.values())])
    w_signal = Signal(plant.w, settings.noise, period, rng, settings.w)
    v_signal = Signal(Box.from_ends(v_ends), settings.noise, period, rng, settings.v)
    u_signal = Signal(plant.u, "sinusoid", period, rng)
    v_splits = np.cumsum([len(sensor.v) for sensor in sensors.values()])
    dynamics = _PreciseMap(np.hstack([plant.A, plant.Bu, plant.B]))
    outputs = {name: _PreciseMap(np.hstack([s.C, s.D])) for name, s in sensors.items()}
    x0 = Signal(plant.x0, settings.noise, period, rng).at(0) if settings.x0 is None else settings.x0
    x = _precise(np.broadcast_to(np.asarray(x0, dtype=float), plant.n))
    for step in itertools.count():
        stamp, truth = timeline.stamp(step), np.array(x, dtype=float)
        if abs(truth).max() > _LARGEST_STATE:
            raise InputError(
                f"the plant is unstable: its state passed {_LARGEST_STATE:g} in step {step}; "
                "simulate fewer steps"
            )
        samples = {
            name: [(stamp, np.array(output(x + _precise(v)), dtype=float))]
            for (name, output), v in zip(outputs.items(), np.split(v_signal.at(step), v_splits))
        }
        u = u_signal.at(step)
        inputs = [(stamp, u)] if plant.inputs else []
        yield Frame(step=step, stamp=stamp, samples=samples, inputs=inputs, truth=truth)
        x = dynamics(x + _precise(u) + _precise(w_signal.at(step)))


def _precise(values: Array) -> list[decimal.Decimal]:
    return [decimal.Decimal(value) for value in values.tolist()]


class _PreciseMap:
    def __init__(self, matrix: Array) -> None:
        self._rows = [[(j, a) for j, a in enumerate(_precise(row)) if a] for row in matrix]

    def __call__(self, z: list[decimal.Decimal]) -> list[decimal.Decimal]:
        with decimal.localcontext(_PRECISE):
            return [sum((a * z[j] for j, a in row), decimal.Decimal()) for row in self._rows]
