"""`dio simulate`."""

import signal
from pathlib import Path

import pytest

from dio_ros.cli.results import Results

CART = """\
period: 1/30
graph: line
plant: {A: [[1, 0.1], [0, 0.9]], Bu: [0, 0.1], w: 0.01, x0: 1}
agents: {a: {measures: [x1, x2], v: 0.1}, relay: {}}
"""


@pytest.mark.parametrize("scenario", ["example1", "ring6", "cart.yaml"])
def test_replaying_the_log_gives_the_same_estimate_file(dio, scenario):
    Path("cart.yaml").write_text(CART)
    simulated = dio(f"simulate {scenario} --method paper --steps 20 --out a.csv --log runs/1")
    replayed = dio(f"replay {scenario} runs/1 --method paper --out b.csv")
    assert (simulated.status, replayed.status) == (0, 0)
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()
    assert simulated.out.replace("a.csv", "b.csv") == replayed.out


def test_the_summary_counts_every_box(dio):
    result = dio("simulate example1 --method paper --steps 10 --noise bounds")
    assert result.status == 0
    assert result.out.startswith("10 steps of 1 s, method paper, 1 round a step\n")
    assert "No misses: the truth was inside all 30 boxes" in result.out


def test_the_seed_decides_the_run(dio, level):
    for name, seed in ("a", 1), ("b", 1), ("c", 2):
        dio(f"simulate level.yaml --steps 5 --seed {seed} --out {name}")
    assert Path("a").read_text() == Path("b").read_text() != Path("c").read_text()


def test_an_unstable_observer_warns_and_goes_on(dio):
    result = dio("simulate example1 --method paper --rounds 0 --steps 5")
    assert result.status == 0
    assert "dio: warning: the observer is unstable: a1 has no steady bound on x2, x4" in result.err


def test_a_run_that_fails_midway_leaves_the_good_files(dio, level):
    path = level / "level.yaml"
    path.write_text(path.read_text().replace("A: 1,", "A: 1e10,"))
    (level / "out.csv").write_text("good")
    before = {path: path.is_file() and path.read_bytes() for path in level.rglob("*")}
    result = dio("simulate level.yaml --out out.csv --log log")
    assert result.status == 2 and "the plant is unstable" in result.err
    assert {path: path.is_file() and path.read_bytes() for path in level.rglob("*")} == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run_and_leaves_the_good_file(dio, level, monkeypatch, number):
    def interrupt(*_):
        if number == signal.SIGINT:  # a background job inherits SIGINT as ignored
            raise KeyboardInterrupt
        signal.raise_signal(number)

    (level / "out.csv").write_text("good")
    monkeypatch.setattr(Results, "add", interrupt)
    result = dio("simulate level.yaml --out out.csv")
    assert (result.status, result.err.strip()) == (
        128 + number,
        "dio: stopped; no file was changed",
    )
    assert (level / "out.csv").read_text() == "good"
    assert not list(level.glob(".dio-*"))


@pytest.mark.parametrize("flags", ["--out level.yaml", "--log log --out log/a.csv"])
def test_an_output_cannot_replace_another_file_of_the_run(dio, level, flags):
    result = dio(f"simulate level.yaml {flags}")
    assert result.status == 2 and "this run already uses that file" in result.err
