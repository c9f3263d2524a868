"""ring6 at 100 Hz, from a sample's stamp until DDS delivers the estimate to a subscriber."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.live.watch import watch_ring6
from benchmarks.report import Figure

RATE = 100
SECONDS = 10.0


def measure() -> Iterator[Figure]:
    record = watch_ring6(rate=RATE, rounds=1, seconds=SECONDS)
    yield from record.figures("one round")
    delay, period = record.percentile(99) * 1e3, record.period * 1e3
    name = "one round: 99th-percentile delay"
    yield Figure(name, f"{delay:.1f} ms", f"< {period:g} ms", delay < period)
    yield from watch_ring6(rate=RATE, rounds=5, seconds=SECONDS).figures("five rounds")
