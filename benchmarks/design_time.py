"""From loading ring6 to the first step of all six `tight` agents, in a fresh process."""

from __future__ import annotations

import os
import tempfile
import time
from collections.abc import Iterator

from benchmarks.report import Figure
from benchmarks.timing import own_process


def measure() -> Iterator[Figure]:
    cold = _in_fresh_process("off")
    yield Figure("without the cache", f"{cold:.2f} s", "< 60 s", cold < 60)
    with tempfile.TemporaryDirectory() as cache:
        _in_fresh_process(cache)
        warm = min(_in_fresh_process(cache) for _ in range(2))
    yield Figure("from the cache", f"{warm:.2f} s")


def _in_fresh_process(cache: str) -> float:
    with own_process() as process:
        return process.submit(_design, cache).result()


def _design(cache: str) -> float:
    from dio_ros import Network, design, load_scenario

    os.environ["DIO_ROS_CACHE"] = cache
    began = time.perf_counter()
    scenario = load_scenario("ring6")
    ring = design(scenario, method="tight")
    _ = ring.widths  # a design computes only what it is asked for
    Network(ring).step()
    return time.perf_counter() - began
