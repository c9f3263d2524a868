"""The figure of docs/results.md."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

STYLES = {"paper": ("#d55e00", -0.2), "tight": ("#0072b2", 0.2)}  # colour, and offset in a row


def save(path: Path, over_hull: Mapping[str, Mapping[str, float]]) -> None:
    """`over_hull` is by method and case."""
    cases = sorted(over_hull["paper"], key=over_hull["paper"].__getitem__)
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    # One outlier would squeeze all other bars, so it runs off the edge and keeps its number.
    edge = 1.2 * max(r for ratios in over_hull.values() for r in ratios.values() if r < 10)
    for method, (colour, offset) in STYLES.items():
        ratios = [over_hull[method][case] for case in cases]
        rows = [row + offset for row in range(len(cases))]
        axes.barh(rows, [min(r, edge) for r in ratios], 0.38, color=colour, label=method)
        for row, ratio in zip(rows, ratios):
            if ratio < edge:
                axes.text(ratio, row, f" {ratio:.2f}", va="center", size=8)
            else:
                text = f"{ratio:,.0f} \N{RIGHTWARDS ARROW} "
                axes.text(edge, row, text, ha="right", va="center", size=8, color="white")
    axes.axvline(1, color="black", linewidth=1, label="exact hull")
    axes.set_yticks(range(len(cases)), cases)
    axes.set(xlim=(0, edge), xlabel="mean width over that of the exact hull")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper right")
    figure.savefig(path, dpi=100)
