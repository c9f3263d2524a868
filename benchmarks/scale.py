"""A step of 1,000 agents in one process against a step of 100, with two neighbours each."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import dio_ros as dio
from benchmarks.cases import METHODS
from benchmarks.report import Figure, at_most
from benchmarks.scenarios import crowd
from benchmarks.timing import blocks, least_in_turns, seconds_each

SIZES = (100, 1000)
SETTLING = 50  # steps that do not count: `tight` costs more until its windows are full
REPEATS = 24
AGENT_STEPS = 2000  # in each turn: equally long turns are equally likely to be disturbed


def measure() -> Iterator[Figure]:
    for method in METHODS:
        few, many = least_in_turns(*(_turns(agents, method) for agents in SIZES))
        for agents, seconds in zip(SIZES, (few, many)):
            yield Figure(f"{method}: a step of {agents:,} agents", f"{seconds * 1e3:.1f} ms")
        yield at_most(f"{method}: cost, {SIZES[1]:,} agents over {SIZES[0]}", many / few, 12)


def _turns(agents: int, method: str) -> Iterator[float]:
    with tempfile.TemporaryDirectory() as folder:
        scenario = dio.load_scenario(crowd(Path(folder), agents))
    network, steps = dio.Network(dio.design(scenario, method=method)), AGENT_STEPS // agents
    frames = list(dio.simulate(scenario, SETTLING + REPEATS * steps, seed=1))
    seconds_each(network.feed, frames[:SETTLING])
    return (seconds_each(network.feed, block) for block in blocks(frames[SETTLING:], steps))
