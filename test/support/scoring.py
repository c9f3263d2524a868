"""Replays a recorded case, and scores the boxes against its truth and its exact hull."""

import csv
from typing import NamedTuple

import numpy as np

from dio_ros import Network, Status, design, load_scenario, read_log

SAME_TIME = 1e-6
TRUTH_SLACK = 1e-9  # the simulated logs carry their own rounding
HULL_SLACK = 1e-6  # the hulls come from an LP solver


class Replay(NamedTuple):
    """The arrays are indexed by step, agent and state."""

    states: tuple
    t: np.ndarray
    ok: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @property
    def width(self):
        return self.upper - self.lower


def replay(folder, *, method, rounds=None):
    scenario = load_scenario(folder / "scenario.yaml")
    log = read_log(scenario, folder / "log")
    network = Network(design(scenario, method=method, rounds=rounds), start=log.start)
    steps = [list(network.feed(frame).values()) for frame in log]
    return Replay(
        states=scenario.plant.states,
        t=np.array([step[0].stamp / 1e9 for step in steps]),
        ok=np.array([[e.status is Status.OK for e in step] for step in steps]),
        lower=np.array([[e.lower for e in step] for step in steps]),
        upper=np.array([[e.upper for e in step] for step in steps]),
    )


def truth_misses(result, path):
    """The number of boxes without the true state, which is interpolated to their time."""
    rows = _read(path)
    times, *truth = np.array([[float(r[c]) for r in rows] for c in ("t", *result.states)])
    covered = (result.t >= times[0] - SAME_TIME) & (result.t <= times[-1] + SAME_TIME)
    assert covered.any(), f"{path} covers no step"
    x = np.array([np.interp(result.t[covered], times, column) for column in truth]).T[:, None]
    inside = (result.lower[covered] - TRUTH_SLACK <= x) & (x <= result.upper[covered] + TRUTH_SLACK)
    return int((~inside.all(axis=2)).sum())


def hull_cuts(result, path):
    """The number of intervals that leave out a state which fits all the data."""
    rows = _read(path)
    assert rows, f"{path} has no checkpoint"
    cuts = 0
    for row in rows:
        (step,) = np.flatnonzero(abs(result.t - float(row["t"])) < SAME_TIME)
        state = result.states.index(row["state"])
        below = result.lower[step, :, state] <= float(row["hull_lower"]) + HULL_SLACK
        above = result.upper[step, :, state] >= float(row["hull_upper"]) - HULL_SLACK
        cuts += int((~(below & above)).sum())
    return cuts


def _read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
