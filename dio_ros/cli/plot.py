"""The figure of truth and bounds."""

from __future__ import annotations

import importlib.util
import io
import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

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

    def save(self, history: History, title: str) -> None:
        from matplotlib.figure import Figure

        states = history.scenario.plant.states[:MOST_STATES]
        agents = list(history.scenario.agents)[:MOST_AGENTS]
        if (len(agents), len(states)) != history.rows[0].lower.shape:
            title += f" (the first {len(agents)} agents and {len(states)} states)"
        columns = 1 if len(states) < 4 else 2 if len(states) < 9 else 4
        rows = math.ceil(len(states) / columns)
        figure = Figure(figsize=(max(9, 3.6 * columns), 1.2 + 2.3 * rows), dpi=110)
        seconds = np.array([row.seconds for row in history.rows])
        lower = np.array([row.lower[: len(agents)] for row in history.rows])
        upper = np.array([row.upper[: len(agents)] for row in history.rows])
        truth = np.array([row.truth for row in history.rows])
        for s, state in enumerate(states):
            axes = figure.add_subplot(rows, columns, s + 1)
            _draw_state(axes, agents, seconds, lower[:, :, s], upper[:, :, s], truth[:, s])
            axes.set_ylabel(state)
            if s >= len(states) - columns:
                axes.set_xlabel("time (s)")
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
        axes.fill_between(seconds, low, high, color=f"C{i}", alpha=0.25 / len(agents), linewidth=0)
        # Without the space, Matplotlib would hide a name that starts with an underscore.
        axes.plot(seconds, low, color=f"C{i}", linewidth=0.7, label=f" {agent}")
        axes.plot(seconds, high, color=f"C{i}", linewidth=0.7)
    if not np.isnan(truth).all():
        axes.plot(seconds, truth, color="black", linewidth=1.3, label="truth")
    axes.set_ylim(bottom, top)
    axes.margins(x=0)


def _view(lower: Array, upper: Array, truth: Array) -> tuple[float, float]:
    """A range that shows the settled bounds, which a wide `x0` would else squash."""
    settled = len(lower) // 10
    shown = np.concatenate([lower[settled:].ravel(), upper[settled:].ravel(), truth])
    shown = shown[np.isfinite(shown)]
    if not len(shown):
        return -1.0, 1.0
    margin = max(0.08 * float(np.ptp(shown)), 1e-9 * float(abs(shown).max()), 1e-12)
    return float(shown.min()) - margin, float(shown.max()) + margin
