"""`dio simulate --fault`, and what `dio design` says of faulty neighbours."""

import csv

import pytest

from dio_ros import Bias, Faults, Kick, Shift, Span
from dio_ros.cli.fault_options import KINDS, parse_faults
from support.faulty import network


@pytest.fixture
def pair(tmp_path):
    (tmp_path / "pair.yaml").write_text(
        "period: 0.1\nmethod: paper\ngraph: complete\nplant: {A: 1, w: 0.02, x0: 1}\n"
        "agents: {a: {C: 1, v: 0.1}, b: {C: 1, v: 0.1}}\n"
    )
    return "simulate pair.yaml --steps 60"


def test_the_texts_become_faults():
    texts = "loss=0.3 partition=2:4 partition=5:inf:a1,a2 late=a1:2 kill=a2:9 restart=a3:2:3 loop=4"
    texts += " plant_restart=5 pause=1:2 jump=3:1e6 liar=a1 bias=a2:-1:3:4 kick=x1:5:6"
    assert parse_faults(texts.split(), network(1, [1] * 3).scenario) == Faults(
        loss=0.3,
        partitions=(Span((), 2, 4), Span(("a1", "a2"), 5)),
        outages=(Span(("a1",), 0, 2), Span(("a2",), 9), Span(("a3",), 2, 3)),
        loops=(4,),
        plant_restarts=(5,),
        pauses=(Shift(1, 2),),
        jumps=(Shift(3, 1e6),),
        liars=(Span(("a1",)),),
        biases=(Bias(("a2",), 3, 4, -1),),
        kicks=(Kick(6, "x1", 5),),
    )


def test_the_help_lists_every_kind(dio):
    text = dio("simulate --help").out
    assert all(f"  {kind}=" in text for kind in KINDS)


def test_the_summary_and_the_files_cover_every_loop(dio, pair, tmp_path):
    faults = "--fault loss=0.3 --fault restart=b:1:4 --fault loop=5"
    result = dio(f"{pair} {faults} --out e.csv --plot p.png")
    assert result.status == 0 and "60 steps" in result.out and "No misses" in result.out
    rows = list(csv.DictReader((tmp_path / "e.csv").read_text().splitlines()))
    assert sum((row["agent"], row["t"]) == ("a", "0.5") for row in rows) == 2
    assert (tmp_path / "p.png").stat().st_size > 1000


def test_the_seed_repeats_a_run(dio, pair):
    first, again, other = (dio(f"{pair} --fault loss=0.5 --seed {s}").out for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.usefixtures("quick_search")
def test_the_other_method_meets_the_same_faults(dio, pair):
    assert "widest, tight" in dio(f"{pair} --fault delay=0.3 --compare").out


def test_a_run_in_which_nobody_lives_still_ends(dio, pair):
    assert dio(f"{pair} --fault kill=a,b:0 --plot p.png").status == 0


def test_a_fault_beyond_the_bounds_exits_with_one(dio, pair):
    result = dio(f"{pair} --fault bias=a:5:1:2")
    assert result.status == 1 and "go beyond what the scenario declares" in result.out


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("los=0.1", "did you mean 'loss'?"),
        ("loss", "write it as loss=CHANCE"),
        ("loss=30%", "'30%' is not a number"),
        ("loss=30", "a chance from 0 to 1"),
        ("loss=nan", "a chance from 0 to 1"),
        ("loss=0 --fault loss=0.2", "given twice"),
        ("delay=-1", "must be 0 to"),
        ("delay=1e6", "at most 10,000 periods"),
        ("loop=inf", "must be 0 to"),
        ("partition=4:2", "must be after the start"),
        ("restart=a:2", "write it as restart=AGENTS:START:END"),
        ("kill=c:2", "there is no agent 'c'"),
        ("kick=y:1:2", "there is no state 'y'"),
        ("bias=a:inf", "a size must be"),
        ("skew=0.1", "more than timing.clock_skew"),
        ("outliers=0.1", "no sensor declares outliers"),
        ("loss=0.1 --log folder", "a log cannot hold faults"),
    ],
)
def test_a_bad_fault_is_refused_with_its_cause(dio, pair, text, cause):
    result = dio(f"{pair} --fault {text}")
    assert result.status == 2 and cause in result.err


@pytest.mark.parametrize(
    ("sensors", "text"), [(2, "relay may lose x1"), (3, "whatever the faulty neighbours send")]
)
def test_the_design_says_whether_the_graph_outvotes_a_liar(dio, tmp_path, sensors, text):
    agents = "".join(f"  s{i}: {{C: 1, v: 0.1}}\n" for i in range(sensors))
    (tmp_path / "vote.yaml").write_text(
        "period: 0.1\nmethod: paper\ngraph: complete\nplant: {A: 1, w: 0.02, x0: 1}\n"
        f"agents:\n  relay: {{faulty_neighbors: 1}}\n{agents}"
    )
    assert text in dio("design vote.yaml").out


def test_a_run_without_an_estimate_claims_nothing(dio, level):
    result = dio("simulate level.yaml --steps 5 --fault kill=a,b:0")
    assert result.out.endswith("No agent published an ok box.\n")
