"""`--plot`."""

import importlib.util
import sys
from pathlib import Path

import pytest

needs_matplotlib = pytest.mark.skipif(
    importlib.util.find_spec("matplotlib") is None, reason="Matplotlib is not installed"
)


@pytest.fixture
def figures(monkeypatch):
    from matplotlib.figure import Figure

    saved, save = [], Figure.savefig

    def savefig(figure, *arguments, **options):
        saved.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", savefig)
    return saved


def legend(figure):
    return [text.get_text().strip() for text in figure.legends[0].get_texts()]


@needs_matplotlib
@pytest.mark.parametrize(
    ("name", "start"), [("p.PNG", b"\x89PNG"), ("p.pdf", b"%PDF"), ("p.svg", b"<?xml")]
)
def test_the_name_picks_the_format(dio, level, name, start):
    assert dio(f"replay level.yaml log --plot {name}").status == 0
    assert Path(name).read_bytes().startswith(start)


@needs_matplotlib
def test_the_plot_shows_the_truth_and_each_agents_bounds(dio, level, figures):
    (level / "log" / "truth.csv").write_text("t,h\n100,2\n100.5,2\n101,2\n")
    dio("replay level.yaml log --plot p.svg --out out.csv")
    (axes,) = figures[0].axes
    assert (axes.get_ylabel(), legend(figures[0])) == ("h", ["a", "b", "truth"])
    assert axes.lines[-1].get_xydata().tolist() == [[0, 2], [0.5, 2], [1, 2]]
    last = Path("out.csv").read_text().split()[-1].split(",")
    assert [line.get_ydata()[-1] for line in axes.lines[2:4]] == [float(end) for end in last[3:]]


@needs_matplotlib
@pytest.mark.parametrize(
    ("plant", "steps"),
    [("A: 1, x0: .inf", 3), ("A: 1, x0: 0", 1), ("A: 1e44, x0: 1.5", 9), ("A: 1e44, x0: 0.5", 8)],
    ids=["unbounded", "one point", "overflowing", "nearly overflowing"],
)
def test_extreme_bounds_are_drawn_without_complaint(dio, plant, steps):
    Path("s.yaml").write_text(
        f"period: 1\nplant: {{{plant}, w: 0}}\nagents: {{a: {{}}}}\nsimulation: {{x0: 0}}"
    )
    result = dio(f"simulate s.yaml --method paper --steps {steps} --plot p.svg")
    assert result.status == 0
    assert [line for line in result.err.splitlines() if "observer is unstable" not in line] == []


@needs_matplotlib
def test_a_name_that_starts_with_an_underscore_is_in_the_legend(dio, level, figures):
    path = level / "level.yaml"
    path.write_text(path.read_text().replace("b:", "_b:"))
    dio("replay level.yaml log --plot p.svg")
    assert legend(figures[0]) == ["a", "_b"]


def test_an_unknown_format_is_refused(dio, level):
    result = dio("simulate level.yaml --plot p.bmp --out out.csv")
    assert result.status == 2 and "p.bmp: a plot's name must end in .png" in result.err
    assert not Path("out.csv").exists()


def test_without_matplotlib_the_message_says_how_to_get_it(dio, level, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = dio("simulate level.yaml --plot p.png")
    assert result.status == 2 and 'pip install ".[all]"' in result.err
