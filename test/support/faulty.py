"""Small networks, and what they publish under faults."""

from collections import defaultdict

import numpy as np

from dio_ros import AgentSpec, Faults, FaultyNetwork, Plant, Scenario, Sensor, Timing, design


def network(A, outputs, *, method="paper", faulty=0, hears=None, skew=0, **plant):
    """Agents `a1`, `a2`, ... at 10 Hz. Each hears all others, unless `hears` lists whom."""
    names = [f"a{i + 1}" for i in range(len(outputs))]
    agents = {
        name: AgentSpec(
            sensor=C if C is None or isinstance(C, Sensor) else Sensor(C=C, v=0.1),
            neighbors=(hears or {}).get(name, names),
            faulty_neighbors=faulty,
        )
        for name, C in zip(names, outputs)
    }
    plant = Plant(**{"A": A, "w": 0.02, "x0": 1, **plant})
    timing = Timing(clock_skew=skew)
    return design(
        Scenario(period=0.1, plant=plant, agents=agents, rounds=1, method=method, timing=timing)
    )


def published(observer, steps, *, seed=0, may_miss=(), **faults):
    """By agent and step, the last estimate. No `ok` box may be wrong, but those of `may_miss`."""
    estimates = defaultdict(dict)
    for outcome in FaultyNetwork(observer, Faults(**faults), steps, seed=seed):
        assert not outcome.wrong or outcome.estimate.agent in may_miss, (seed, outcome)
        estimates[outcome.estimate.agent][outcome.step] = outcome.estimate
    return estimates


def statuses(estimates, steps=None):
    return {str(estimates[step].status) for step in (estimates if steps is None else steps)}


def widest(estimates, steps):
    return np.max([estimates[step].box.width for step in steps])
