"""`dio design`."""

import json

import pytest


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.mark.parametrize(("name", "d_star"), [("example1", 1), ("ring6", 5)])
def test_the_papers_examples_are_stable_with_one_round(dio, name, d_star):
    text = dio(f"design {name} --method paper")
    assert (text.status, text.err) == (0, "")
    assert f"CPDN holds, with d* = {d_star}." in text.out
    assert "Theorem 1: stable with 1 round." in text.out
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
    assert "Theorem 1: unstable with 0 rounds.\n  a1 has no steady bound on x2, x4" in text.out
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
    assert dio("design level.yaml").out.split()[-6:] == ["agent", "h", "a", "2", "b", "2"]


def test_failed_cpdn_says_who_cannot_get_what(dio, level):
    path = level / "level.yaml"
    path.write_text(path.read_text().replace("neighbors: [a]", ""))
    assert "\n  b cannot get h\n" in dio("design level.yaml").out
    report = strict_json(dio("design level.yaml --json").out)
    assert (report["cpdn"], report["d_star"]) == (False, None)
    assert [agent["cpdn_missing"] for agent in report["agents"].values()] == [[], ["h"]]
