"""Writes estimates as CSV. docs/files.md describes the format."""

from __future__ import annotations

from collections.abc import Sequence

from dio_ros.agent.messages import Estimate
from dio_ros.formats.frame import seconds_text
from dio_ros.formats.outputs import OutputFile


class EstimateWriter:
    def __init__(self, states: Sequence[str], file: OutputFile) -> None:
        self._file = file
        bounds = [f"{state}_{end}" for state in states for end in ("lower", "upper")]
        file.write_line(",".join(["t", "agent", "status", *bounds]))

    def write(self, estimate: Estimate) -> None:
        pairs = zip(estimate.lower.tolist(), estimate.upper.tolist())
        bounds = ",".join(f"{lower!r},{upper!r}" for lower, upper in pairs)
        time = seconds_text(estimate.stamp)
        self._file.write_line(f"{time},{estimate.agent},{estimate.status},{bounds}")
