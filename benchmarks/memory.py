"""The peak memory of Example 1's network, by tracemalloc, in a run ten times as long."""

from __future__ import annotations

import gc
import tracemalloc
from collections.abc import Iterator

import dio_ros as dio
from benchmarks.cases import METHODS
from benchmarks.report import Figure, at_most

STEPS = (500, 5000)
FLAT = 1.05  # the allocator's free lists move the peak a little


def measure() -> Iterator[Figure]:
    scenario = dio.load_scenario("example1")
    for method in METHODS:
        design = dio.design(scenario, method=method)
        _peak(design, 50)  # the design's lazy parts are no cost of the run
        short, long = (_peak(design, steps) for steps in STEPS)
        for steps, peak in zip(STEPS, (short, long)):
            yield Figure(f"{method}: {steps:,} steps", f"{peak / 1024:,.1f} KiB")
        yield at_most(f"{method}: long run over short", long / short, FLAT)


def _peak(design: dio.Design, steps: int) -> int:
    frames = list(dio.simulate(design.scenario, steps, seed=1))
    gc.collect()
    tracemalloc.start()
    try:
        network = dio.Network(design)
        for frame in frames:
            network.feed(frame)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
