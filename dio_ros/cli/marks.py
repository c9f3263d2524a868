"""The steps in which something went wrong, in bounded memory."""

from __future__ import annotations

import statistics
from collections import deque
from collections.abc import Iterable

KINDS = ("miss", "inconsistent", "recovering", "late", "no estimate", "sensor gap")
_MOST_CELLS = 4000
_GAP = 5  # usual intervals between a sensor's samples


class Marks:
    """A long run's marks grow coarser, but none is lost."""

    def __init__(self) -> None:
        self._cells: dict[str, set[int]] = {kind: set() for kind in KINDS}
        self._size = 1
        self._heard: dict[str, int] = {}
        self._intervals: dict[str, deque[int]] = {}

    def add(self, kind: str, first: int, last: int | None = None) -> None:
        last = first if last is None else last
        while last // self._size >= _MOST_CELLS:
            self._size *= 2
            self._cells = {k: {cell // 2 for cell in cells} for k, cells in self._cells.items()}
        self._cells[kind].update(range(first // self._size, last // self._size + 1))

    def hear(self, sensors: Iterable[str], step: int) -> None:
        """These sensors have a sample in this step, or the run ended just before it."""
        for name in sensors:
            last = self._heard.get(name, -1)
            usual = self._intervals.setdefault(name, deque(maxlen=25))
            if step - last > _GAP and usual and step - last > _GAP * statistics.median(usual):
                self.add("sensor gap", last + 1, step - 1)
            if last >= 0:
                usual.append(step - last)
            self._heard[name] = step

    def spans(self, steps: int) -> dict[str, list[tuple[int, int]]]:
        """For each kind that occurred: first steps, and the steps after the last."""
        found: dict[str, list[tuple[int, int]]] = {}
        for kind, cells in self._cells.items():
            firsts = sorted(cell for cell in cells if cell - 1 not in cells)
            ends = sorted(cell + 1 for cell in cells if cell + 1 not in cells)
            if cells:
                size = self._size
                found[kind] = [(a * size, min(b * size, steps)) for a, b in zip(firsts, ends)]
        return found
