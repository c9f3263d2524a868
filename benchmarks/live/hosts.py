"""ring6 in three network namespaces, with 30% loss, a killed agent and a 10 s partition."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.cases import ROOT
from benchmarks.live.bridge import ISOLATED, require_namespaces
from benchmarks.live.outage import MARGIN
from benchmarks.live.processes import LONGEST_LIFE
from benchmarks.report import Figure, at_most, none_of, require

RATE = 100
PARTITION = 10  # seconds
PHASES = {"clean": "before the faults", "loss": "with 30% loss", "partition": "in the partition"}


def measure() -> Iterator[Figure]:
    for module in ("rclpy", "dio_ros.msg"):
        require(module, "this part needs an environment with ROS 2")
    require_namespaces()
    with tempfile.TemporaryDirectory() as folder:
        limit = ["timeout", "--kill-after=30", str(LONGEST_LIFE)]
        command = [sys.executable, "-m", "benchmarks.live.outage", folder, RATE, PARTITION]
        run = subprocess.run(
            [*limit, *ISOLATED, *map(str, command)], cwd=ROOT, capture_output=True, text=True
        )
        if run.returncode:
            raise RuntimeError("\n".join(run.stderr.splitlines()[-10:]))
        result = json.loads(Path(folder, "result.json").read_text())
    name = f"misses and contradictions in {result['estimates']:,} estimates"
    yield none_of(name, result["misses"], result["contradictions"])
    ratios = result["ratios"]
    for phase, when in PHASES.items():
        yield Figure(
            f"worst state's width over fault-free {when}: median", f"{ratios[phase][0]:,.1f}"
        )
    yield at_most(
        "width over fault-free 5 to 6 s after healing: worst", ratios["healed"][1], MARGIN
    )
    yield Figure("from healing until all widths are within 10%", f"{result['recovery']:.2f} s")
    yield Figure("from the agent's restart to its first box", f"{result['rejoined']:.2f} s")
