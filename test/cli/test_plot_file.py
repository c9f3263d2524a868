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
    return [text.get_text().strip() for text in figure.axes[-1].get_legend().get_texts()]


def panel(figure, title):
    return next((axes for axes in figure.axes if axes.get_title("left").startswith(title)), None)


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
    axes = panel(figures[0], "Bounds")
    assert (axes.get_ylabel(), legend(figures[0])) == ("h", ["a", "b", "truth"])
    assert axes.lines[-1].get_xydata().tolist() == [[0, 2], [0.5, 2], [1, 2]]
    last = Path("out.csv").read_text().split()[-1].split(",")
    assert [line.get_ydata()[-1] for line in axes.lines[2:4]] == [float(end) for end in last[3:]]
    widths = [axes.lines[i + 1].get_ydata()[-1] - axes.lines[i].get_ydata()[-1] for i in (0, 2)]
    assert panel(figures[0], "Width").lines[0].get_ydata()[-1] == max(widths)
    assert not panel(figures[0], "Top view") and not panel(figures[0], "Faults")


@needs_matplotlib
def test_faults_are_marked(dio, level, figures):
    rows = [f"{100 + k / 2},{9 if k == 40 else 2}" for k in range(50) if not 10 <= k < 30]
    (level / "log" / "a.csv").write_text("\n".join(["t,y", *rows]))
    (level / "log" / "truth.csv").write_text("t,h\n100,2\n101,5\n")
    dio("replay level.yaml log --plot p.svg")
    axes = panel(figures[0], "Faults")
    starts = {
        label.get_text(): bars.get_paths()[0].vertices[:, 0].min()
        for label, bars in zip(axes.get_yticklabels(), axes.collections)
    }
    assert starts.items() >= {"miss": 1, "gap of a": 5, "inconsistent": 20}.items()


@needs_matplotlib
@pytest.mark.parametrize(
    "plant",
    [
        "{states: [e, n], A: [[1, 0], [0, 1]], position: [e, n], w: 0.1, x0: 1}",
        "{states: [e, n], A: [[1, 0], [0, 1]], w: 0.1, x0: 1}",
    ],
    ids=["position", "the states of a range"],
)
def test_the_top_view_has_anchors_zones_and_boxes(dio, figures, plant):
    Path("s.yaml").write_text(
        f"period: 1\nplant: {plant}\n"
        "agents: {a: {range: {from: [7, 5], states: [n, e]}, v: 0.1}}\n"
        "zones: {lane: {keep: in, states: e, lower: -2, upper: .inf}}\n"
    )
    assert dio("simulate s.yaml --method paper --steps 20 --plot p.svg").status == 0
    axes = panel(figures[0], "Top view")
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    order = 1 if "position" in plant else -1
    assert (axes.get_xlabel(), axes.get_ylabel())[::order] == ("e", "n")
    assert lines["anchors"][0].tolist()[::order] == [5, 7] and len(lines["truth"]) == 20
    assert {text.get_text() for text in axes.texts} == {"a", "lane: keep in"}
    assert len(axes.patches) > 1


@needs_matplotlib
@pytest.mark.parametrize("truth", ["", "t,y\n100,2\n101,2\n"], ids=["none", "partial"])
def test_x_and_y_have_a_top_view_without_bounds_or_truth(dio, level, figures, truth):
    Path("level.yaml").write_text(
        "period: 0.5\nmethod: paper\nplant: {states: [x, y], A: [[1, 0], [0, 1]], w: 0, x0: .inf}\n"
        "agents: {a: {measures: y, v: 1}}\n"
    )
    if truth:
        Path("log/truth.csv").write_text(truth)
    result = dio("replay level.yaml log --plot p.svg")
    assert result.status == 0 and result.err.count("warning") == result.err.count("is unstable")
    assert panel(figures[0], "Top view") and ("truth" in legend(figures[0])) == bool(truth)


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
