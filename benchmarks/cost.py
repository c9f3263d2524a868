"""A `tight` agent against a zonotopic Kalman filter with all sensors, on Example 1."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import dio_ros as dio
from benchmarks.recursion import Recursion
from benchmarks.report import Figure, at_most, listed, microseconds, none_of, require
from benchmarks.timing import blocks, least_in_turns, seconds_each

SETTLING = 200  # steps that do not count: both filters are cheaper and wider at first
STEPS = 3000
BLOCK = 100


def measure() -> Iterator[Figure]:
    require("zonoopt", "`make bench` installs it")
    from benchmarks.zonotopic import ZonotopicFilter

    scenario = dio.load_scenario("example1")
    design = dio.design(scenario, method="tight")
    frames = list(dio.simulate(scenario, SETTLING + STEPS, seed=1))
    samples = [np.concatenate([f.samples[name][0][1] for name in scenario.sensors]) for f in frames]

    network, rival = dio.Network(design), ZonotopicFilter(scenario)
    seconds_each(network.feed, frames[:SETTLING])
    seconds_each(rival.step, samples[:SETTLING])
    bare = Recursion(design)
    seconds_each(bare.feed, frames[:SETTLING])
    ours, ours_bare, theirs = least_in_turns(
        (seconds_each(network.feed, block) for block in blocks(frames[SETTLING:], BLOCK)),
        (seconds_each(bare.feed, block) for block in blocks(frames[SETTLING:], BLOCK)),
        (seconds_each(rival.step, block) for block in blocks(samples[SETTLING:], BLOCK)),
    )
    ours, ours_bare = ours / len(scenario.agents), ours_bare / len(scenario.agents)
    yield Figure("one agent's step", microseconds(ours))
    yield Figure("the same without the protocol", microseconds(ours_bare))
    yield Figure("the zonotopic filter's step", microseconds(theirs))
    yield at_most("cost, agent over zonotopic filter", ours / theirs, 0.5)
    yield at_most("the same without the protocol", ours_bare / theirs, 0.5)

    network, rival = dio.Network(design), ZonotopicFilter(scenario)
    truth = np.array([frame.truth for frame in frames])[:, None]
    bounds = {
        "agents": [[(e.lower, e.upper) for e in network.feed(f).values()] for f in frames],
        "zonotopic filter": [[rival.step(y)] for y in samples],
    }
    widths = []
    for name, boxes in bounds.items():
        lower, upper = np.moveaxis(np.array(boxes), 2, 0)  # by step, agent and state
        inside = ((lower <= truth) & (truth <= upper)).all(axis=2)
        widths.append((upper - lower)[SETTLING:].mean(axis=(0, 1)))
        yield none_of(f"{name}: misses in {len(frames):,} steps", int((~inside).sum()))
        yield Figure(f"{name}: mean width of each state", listed(widths[-1]))
    worst = float(np.max(widths[0] / widths[1]))
    yield Figure(
        "width, agents over zonotopic filter, worst state", f"{worst:.3f}", "< 1", worst < 1
    )
