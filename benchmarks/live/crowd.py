"""100 live agents at 10 Hz on this machine, through `dio run --processes`."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.live.processes import on_loopback
from benchmarks.live.watch import designed, watch
from benchmarks.report import Figure
from benchmarks.scenarios import crowd

AGENTS = 100
RATE = 10
PROCESSES = 4
SECONDS = 10.0


def measure() -> Iterator[Figure]:
    with on_loopback() as processes:
        path = crowd(processes.folder, AGENTS, rate=RATE)
        scenario = designed(path)
        options = "--processes", str(PROCESSES), "--namespace", processes.namespace
        processes.start("dio_ros", "run", str(path), *options)
        record = watch(processes, scenario, SECONDS)
    yield from record.figures(f"{AGENTS} agents in {PROCESSES} processes")
