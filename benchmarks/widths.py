"""Both methods against the exact hull, the worst-case limit and CORA."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from benchmarks.cases import METHODS, Boxes, cases_folder, replay, score_hull, truth_misses
from benchmarks.report import Figure, UnavailableError, at_most, listed, none_of

FRAD_A = {"cora_alamo2": (0.301, 0.662), "cora_vehicle2": (0.612, 0.0174)}  # CORA's final widths


def measure(picture: Path | None = None) -> Iterator[Figure]:
    cases = [path.parent for path in sorted(cases_folder().glob("*/reference.csv"))]
    if not cases:
        raise UnavailableError(f"no case in {cases_folder()} has a reference.csv")
    over_hull: dict[str, dict[str, float]] = {method: {} for method in METHODS}
    for case in cases:
        for method in METHODS:
            boxes, name = replay(case, method), f"{case.name}, {method}"
            score, misses = score_hull(boxes, case), truth_misses(boxes, case)
            over_hull[method][case.name] = score.over_hull
            faults = {"hull cuts": score.cuts, "misses": misses, "not ok": boxes.not_ok}
            counts = {fault: count for fault, count in faults.items() if count is not None}
            yield none_of(f"{name}: {', '.join(counts)}", *counts.values())
            yield _ratio(method, f"{name}: width over hull", score.over_hull, 1.25)
            yield _ratio(method, f"{name}: worst width over limit", score.over_limit, 1.05)
            if case.name in FRAD_A:
                yield _against_cora(method, name, boxes, FRAD_A[case.name])
    average = mean(over_hull["tight"].values())
    yield at_most(f"mean of {len(cases)} cases, tight: width over hull", average, 1.10)
    if picture:
        from benchmarks.widths_plot import save

        save(picture, over_hull)
        yield Figure("figure", str(picture))


def _ratio(method: str, name: str, value: float, limit: float) -> Figure:
    return at_most(name, value, limit) if method == "tight" else Figure(name, f"{value:,.3f}")


def _against_cora(method: str, name: str, boxes: Boxes, cora: tuple[float, ...]) -> Figure:
    final = boxes.width[boxes.t == boxes.t[-1]].max(axis=0)
    name = f"{name}: final widths beside FRad-A"
    if method != "tight":
        return Figure(name, listed(final))
    return Figure(name, listed(final), f"< {listed(cora)}", bool((final < cora).all()))
