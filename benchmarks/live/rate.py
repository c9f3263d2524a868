"""The highest step rate that ring6 holds with one round, against six bare rclpy relays."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from statistics import mean, median

from benchmarks.live.processes import on_loopback
from benchmarks.live.watch import watch_ring6
from benchmarks.report import Figure

RELAYS = 6
TARGET = 1 / 3
TRIALS = 5
SECONDS = 3.0


def measure() -> Iterator[Figure]:
    relays = [_relay_rate()]
    held, failed, rate = 0, math.inf, math.ceil(TARGET * relays[0])
    for trial in range(TRIALS):
        record = watch_ring6(rate=rate, rounds=1, seconds=SECONDS)
        detail = f"{record.late} late, delay {record.growth * 1e3:+.1f} ms"
        yield Figure(f"ring6 at {rate} Hz: {detail}", "holds" if record.holds else "falls behind")
        held, failed = (rate, failed) if record.holds else (held, rate)
        rate = max(round(min(1.5 * held, (held + failed) / 2) if held else rate / 1.5), 1)
        if trial % 2:
            relays.append(_relay_rate())
    ratio, spread = held / median(relays), f"{min(relays):,.0f} to {max(relays):,.0f}"
    yield Figure(f"relays: rounds a second, median of {spread}", f"{median(relays):,.0f}")
    yield Figure("ring6: highest rate held", f"{held} Hz")
    yield Figure("rate, ring6 over relays", f"{ratio:.3f}", f">= {TARGET:.3f}", ratio >= TARGET)


def _relay_rate() -> float:
    with on_loopback() as processes:
        results = [processes.folder / f"relay{index}.txt" for index in range(RELAYS)]
        for index, path in enumerate(results):
            arguments = processes.namespace, index, RELAYS, path
            processes.start("benchmarks.live.relay", *map(str, arguments))
        while not all(path.exists() and path.stat().st_size for path in results):
            processes.check()
            time.sleep(0.2)
        return mean(float(path.read_text()) for path in results)
