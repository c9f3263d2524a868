"""The short form of the benchmark `hosts`: loss, a killed agent and a partition."""

import json
import subprocess
import sys

import pytest

from support.paths import ROOT

pytest_plugins = ["support.ros_fixtures"]
pytestmark = pytest.mark.ros

RATE, PARTITION = 20, 2


def test_ring6_in_three_network_namespaces_keeps_the_promise_and_recovers(ros, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks.live.bridge import ISOLATED, require_namespaces
    from benchmarks.report import UnavailableError

    try:
        require_namespaces()
    except UnavailableError as reason:
        pytest.skip(str(reason))
    command = [sys.executable, "-m", "benchmarks.live.outage", ros.folder, RATE, PARTITION]
    run = subprocess.run(
        [*ISOLATED, *map(str, command), "--patient"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert run.returncode == 0 and "Traceback" not in run.stderr, run.stderr
    result = json.loads((ros.folder / "result.json").read_text())
    assert (result["misses"], result["contradictions"]) == (0, 0)
    assert result["ratios"]["partition"][0] > 2, "the partition must cut the hosts off"
    assert max(result["recovery"], result["rejoined"]) < float("inf")
