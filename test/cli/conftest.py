from types import SimpleNamespace

import pytest

from dio_ros.cli.console import Progress
from dio_ros.cli.main import main


@pytest.fixture
def dio(tmp_path, monkeypatch, capsys):
    """Runs a `dio` command line in this process, in the test's own folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Progress, "show", lambda *_: None)  # it depends on the machine's speed

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def level(tmp_path):
    """A constant in [-10, 10], which `a` reads to within 1, and a log of three readings."""
    (tmp_path / "level.yaml").write_text(
        "period: 0.5\n"
        "method: paper\n"
        "plant: {states: [h], A: 1, w: 0, x0: 10}\n"
        "agents: {a: {C: 1, v: 1}, b: {neighbors: [a]}}\n"
    )
    (tmp_path / "log").mkdir()
    (tmp_path / "log" / "a.csv").write_text("t,y\n100,2.5\n100.5,2\n101,2.25\n")
    return tmp_path
