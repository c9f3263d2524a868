"""`dio design`."""

import json

import pytest

pytestmark = pytest.mark.usefixtures("quick_search")


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.mark.parametrize(("name", "d_star"), [("example1", 1), ("ring6", 5)])
def test_the_papers_examples_are_stable_with_one_round(dio, name, d_star):
    text = dio(f"design {name} --method paper")
    assert (text.status, text.err) == (0, "")
    assert f"CPDN holds, with d* = {d_star}." in text.out
    assert "Theorem 1: stable with 1 round, for method paper." in text.out
    report = strict_json(dio(f"design {name} --method paper --json").out)
    assert [report[key] for key in ("cpdn", "d_star", "rounds", "stable")] == [
        True,
        d_star,
        1,
        True,
    ]


def test_example_1_is_unstable_without_rounds(dio):
    text = dio("design example1 --method paper --rounds 0")
    assert text.status == 1
    assert "Theorem 1: unstable with 0 rounds, for method paper." in text.out
    assert "\n  a1 has no steady bound on x2, x4" in text.out
    assert "unbounded" in text.out
    data = dio("design example1 --method paper --rounds 0 --json")
    report = strict_json(data.out)
    assert (data.status, report["stable"]) == (1, False)
    assert [w is None for w in report["agents"]["a1"]["widths"]] == [False, True, False, True]


def test_a_direct_reading_promises_the_width_of_its_noise(dio, level):
    report = strict_json(dio("design level.yaml --json").out)
    assert report["states"] == ["h"]
    assert report["agents"]["a"]["A_tilde"] == [[0]]
    assert report["agents"]["b"]["selection"] == ["a"]
    assert report["agents"]["b"]["widths"] == pytest.approx([2])
    assert "agent h a 2 b 2" in " ".join(dio("design level.yaml").out.split())


def test_failed_cpdn_says_who_cannot_get_what(dio, level):
    path = level / "level.yaml"
    path.write_text(path.read_text().replace("neighbors: [a]", ""))
    assert "\n  b cannot get h\n" in dio("design level.yaml").out
    report = strict_json(dio("design level.yaml --json").out)
    assert (report["cpdn"], report["d_star"]) == (False, None)
    assert [agent["cpdn_missing"] for agent in report["agents"].values()] == [[], ["h"]]


def test_the_report_compares_methods_rounds_and_the_limit(dio, tmp_path):
    (tmp_path / "cart.yaml").write_text(
        "period: 0.1\n"
        "plant: {states: [p, v], A: [[1, 0.1], [0, 1]], B: [[0], [1]], w: 0.01, x0: 1}\n"
        "agents: {a: {C: [[1, 0]], v: 0.1}, b: {neighbors: [a]}, c: {neighbors: [b]}}\n"
    )
    report = strict_json(dio("design cart.yaml --json").out)
    tight, paper = (report["widths_by_method"][method][1] for method in ("tight", "paper"))
    assert tight == pytest.approx(report["limits"][1], rel=0.05)
    assert paper > 5 * tight
    by_rounds = report["widths_by_rounds"]
    assert list(by_rounds) == ["1", "2"] and by_rounds["1"][0] > by_rounds["2"][0]
    text = dio("design cart.yaml")
    labels = [line.split()[0] for line in text.out.splitlines() if line]
    assert {"tight", "paper", "limit", "rounds", "1", "2"} <= set(labels)
    assert text.status == 0 and text.out.endswith("every box stays bounded.\n")


def test_a_direction_that_no_sensor_sees_is_named(dio, tmp_path):
    (tmp_path / "sum.yaml").write_text(
        "period: 1\n"
        "plant: {states: [p, q], A: [[1, 0], [0, 1]], w: 0.1, x0: 1}\n"
        "agents: {a: {C: [[1, 2]], v: 0.1}}\n"
    )
    text = dio("design sum.yaml")
    assert text.status == 1 and "\n  a cannot bound p - 0.5 q\n" in text.out
    report = strict_json(dio("design sum.yaml --json").out)
    assert report["agents"]["a"]["lost_directions"] == [[1, -0.5]]
    assert report["limits"] == [None, None]


@pytest.mark.parametrize(
    ("x0", "risk"), [(".inf", "may never become bounded"), ("1", "may not recover")]
)
def test_a_range_is_not_passed_off_as_a_promise(dio, tmp_path, x0, risk):
    (tmp_path / "range.yaml").write_text(
        "period: 0.1\n"
        f"plant: {{model: constant_velocity, dimensions: 1, w: 0.5, x0: {x0}}}\n"
        "agents: {a: {range: {from: [0]}, v: 0.1}}\n"
    )
    text = dio("design range.yaml").out
    assert "count a range as a direct reading" in text
    assert "stays bounded, leaving out the effect of ranges." in text
    assert text.endswith(f"{risk}.\n")
