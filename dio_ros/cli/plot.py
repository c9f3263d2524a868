"""The figure of truth and bounds."""

from __future__ import annotations

import importlib.util
import io
import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dio_ros.cli.console import width_text
from dio_ros.cli.history import History
from dio_ros.core.box import Array
from dio_ros.core.errors import InputError
from dio_ros.formats.outputs import Outputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS = ("png", "pdf", "svg")
MOST_AGENTS = 10
MOST_STATES = 36


class PlotFile:
    def __init__(self, path: Path, outputs: Outputs) -> None:
        self._format = path.suffix.lower().lstrip(".")
        if self._format not in FORMATS:
            raise InputError(f"{path}: a plot's name must end in .png, .pdf or .svg")
        if importlib.util.find_spec("matplotlib") is None:
            raise InputError(f'{path}: plots need Matplotlib; `pip install ".[all]"` adds it')
        self._file = outputs.open(path)

    def save(self, history: History, title: str, other: History | None = None) -> None:
        from matplotlib.figure import Figure

        states = history.scenario.plant.states[:MOST_STATES]
        agents = list(history.scenario.agents)[:MOST_AGENTS]
        if (len(agents), len(states)) != history.rows[0].lower.shape:
            title += f" (the first {len(agents)} agents and {len(states)} states)"
        columns = 1 if len(states) < 4 else 2 if len(states) < 9 else 4
        rows = math.ceil(len(states) / columns)
        rows += other is not None
        figure = Figure(figsize=(max(9, 3.6 * columns), 1.2 + 2.3 * rows), dpi=110)
        seconds = np.array([row.seconds for row in history.rows])
        lower = np.array([row.lower[: len(agents)] for row in history.rows])
        upper = np.array([row.upper[: len(agents)] for row in history.rows])
        truth = np.array([row.truth for row in history.rows])
        for s, state in enumerate(states):
            axes = figure.add_subplot(rows, columns, s + 1)
            _draw_state(axes, agents, seconds, lower[:, :, s], upper[:, :, s], truth[:, s])
            if other:
                _draw_other(axes, other, s)
            axes.set_ylabel(state)
            if s >= len(states) - columns:
                axes.set_xlabel("time (s)")
        if other:
            _draw_gain(figure.add_subplot(rows, 1, rows), history, other)
        figure.suptitle(f"Each agent's bounds: {title}")
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="lower center", ncol=len(labels), frameon=False)
        figure.tight_layout(rect=(0, 0.35 / figure.get_figheight(), 1, 1))
        image = io.BytesIO()
        figure.savefig(image, format=self._format)
        self._file.write(image.getvalue())


def _draw_state(
    axes: Axes, agents: list[str], seconds: Array, lower: Array, upper: Array, truth: Array
) -> None:
    bottom, top = _view(lower, upper, truth)
    outside = bottom - (top - bottom), top + (top - bottom)  # where infinite bounds are drawn
    for i, agent in enumerate(agents):
        low, high = np.clip(lower[:, i], *outside), np.clip(upper[:, i], *outside)
        axes.fill_between(seconds, low, high, color="#9fcbee", alpha=0.6, linewidth=0)
        # Without the space, Matplotlib would hide a name that starts with an underscore.
        axes.plot(seconds, low, color=f"C{i}", linewidth=0.7, label=f" {agent}")
        axes.plot(seconds, high, color=f"C{i}", linewidth=0.7)
    if not np.isnan(truth).all():
        axes.plot(seconds, truth, color="black", linewidth=1.3, label="truth")
    axes.set_ylim(bottom, top)
    axes.margins(x=0)


def _draw_other(axes: Axes, other: History, state: int) -> None:
    """The best that any agent of the other method knows. The view widens for it, within reason."""
    lower = np.array([row.lower[:, state].max() for row in other.rows])
    upper = np.array([row.upper[:, state].min() for row in other.rows])
    bottom, top = axes.get_ylim()
    room, wanted = top - bottom, _view(lower, upper, np.zeros(0))
    axes.set_ylim(
        np.clip(wanted[0], bottom - 2 * room, bottom), np.clip(wanted[1], top, top + 2 * room)
    )
    seconds, outside = [row.seconds for row in other.rows], (bottom - 3 * room, top + 3 * room)
    label = f"method {other.scenario.method}, best agent"
    bounds = np.clip(lower, *outside), np.clip(upper, *outside)
    axes.fill_between(seconds, *bounds, color="0.85", linewidth=0, zorder=0, label=label)


def _draw_gain(axes: Axes, history: History, other: History) -> None:
    states = history.scenario.plant.states[:MOST_STATES]
    widths = [np.fmax.reduce(each.median_widths())[:MOST_STATES] for each in (history, other)]
    shown = np.concatenate(widths)
    shown = shown[np.isfinite(shown) & (shown > 0)]
    top = shown.max() if len(shown) else 1.0
    floor = max(shown.min(initial=top), 1e-6 * top) / 3
    for each, width, shift, color in zip((history, other), widths, (-0.2, 0.2), ("C0", "0.7")):
        places, heights = np.arange(len(states)) + shift, np.clip(width, floor, 3 * top)
        bars = axes.bar(places, heights, 0.4, color=color, label=each.scenario.method)
        axes.bar_label(bars, [width_text(w) for w in width], fontsize=8)
    axes.set(yscale="log", ylim=(floor, 10 * top), ylabel="median width,\nwidest agent")
    axes.set_xticks(range(len(states)), states)
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))


def _view(lower: Array, upper: Array, truth: Array) -> tuple[float, float]:
    """A range that shows the settled bounds, which a wide `x0` would else squash."""
    settled = len(lower) // 10
    shown = np.concatenate([lower[settled:].ravel(), upper[settled:].ravel(), truth])
    shown = shown[np.isfinite(shown)]
    if not len(shown):
        return -1.0, 1.0
    margin = max(0.08 * float(np.ptp(shown)), 1e-9 * float(abs(shown).max()), 1e-12)
    return float(shown.min()) - margin, float(shown.max()) + margin
