"""Reads a CSV file of times and numbers, as programs and spreadsheets save it."""

from __future__ import annotations

import csv
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from dio_ros.core.box import Array
from dio_ros.core.errors import InputError
from dio_ros.formats.text import read_text

MAX_MEBIBYTES = 512
MAX_SECONDS = 4.6e9  # two stamps in nanoseconds then differ by less than 2**63
_TITLE_LINES = 100
_TIME_NAME = re.compile(r"%?\s*(t|time|stamp|timestamp)(\s*[(\[](s|sec|seconds)[)\]])?", re.I)
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]{1,4})?")
_MISSING = re.compile(r"|-|[-+]?\.?(nan|inf|infinity)|#?n/?a|null|none", re.I)


class DataWarning(UserWarning):
    """Part of a log was skipped."""


@dataclass(frozen=True)
class Table:
    """Rows in order of time, without repeats. `span` includes the times of skipped rows."""

    path: Path
    stamps: Array
    values: Array
    span: tuple[int, ...]


def read_table(path: Path, size: int, names: Sequence[str] = ()) -> Table:
    """Reads `t` and `size` more columns. A header that uses `names` decides their order."""
    lines = read_text(path, MAX_MEBIBYTES).split("\n")
    first, delimiter, header = _find_header(path, lines, size)
    columns = _columns(f"{path}:{first + 1}", header, size, names)
    parser = _RowParser(path, header, columns)
    for line, cells in _rows(path, lines, first, delimiter):
        if cells != header:
            parser.add(line, cells)
    return parser.table()


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(path: Path, lines: list[str], first: int, by: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(lines[first:], first + 1):
        try:
            cells = _split(line, by)
        except csv.Error as error:
            raise InputError(f"{path}:{number}: {error}") from None
        if cells and not cells[0].startswith("#"):
            yield number, cells


def _find_header(path: Path, lines: list[str], size: int) -> tuple[int, str, list[str]]:
    """The header is the last line above the data that names a time column."""
    found = None
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in ";\t,| ":
            cells = _split(line[:100_000].lstrip("# "), delimiter)
            if len(cells) < 2:
                continue
            if all(_NUMBER.fullmatch(cell) for cell in cells) and not line.startswith("#"):
                if found:
                    return found
                if len(cells) == size + 1 and not "".join(lines[:index]).strip():
                    return index, delimiter, ["t", *(f"column {i + 2}" for i in range(size))]
            if any(_TIME_NAME.fullmatch(cell) for cell in cells):
                if len(cells) == size + 1 or not (found or line.startswith("#")):
                    found = index, delimiter, cells
                break
    if found is None:
        raise InputError(f"{path}:1: found no header; it needs the column t, then {size} more")
    return found


def _columns(where: str, header: list[str], size: int, names: Sequence[str]) -> list[int]:
    """Where the time and each value are."""
    time = next(i for i, name in enumerate(header) if _TIME_NAME.fullmatch(name))
    others = [i for i, name in enumerate(header) if i != time and (name or i > time)]
    labels = [header[i] for i in others]
    if names and all(labels.count(name) == 1 for name in names):
        return [time, *(others[labels.index(name)] for name in names)]
    if len(others) != size:
        raise InputError(
            f"{where}: the header has {len(others)} columns beside t, but the scenario needs {size}"
        )
    folded, wanted = [label.lower() for label in labels], [name.lower() for name in names]
    if len(set(wanted)) == size and sorted(folded) == sorted(wanted):
        return [time, *(others[folded.index(name)] for name in wanted)]
    if any(label in names and label != name for label, name in zip(labels, names)):
        raise InputError(f"{where}: the columns must be {', '.join(names)}")
    return [time, *others]


class _RowParser:
    def __init__(self, path: Path, header: list[str], columns: list[int]) -> None:
        self._path = path
        self._header = header
        self._columns = columns
        self._rows: set[tuple[int, tuple[float, ...]]] = set()
        self._stamps: list[int] = []
        self._skipped: list[int] = []
        self._decimal_marks: dict[str, int] = {}

    def add(self, line: int, cells: list[str]) -> None:
        if len(cells) > len(self._header):
            raise InputError(
                f"{self._path}:{line}: the row has {len(cells)} cells but the header has "
                f"{len(self._header)}; decimal commas need semicolons between the cells"
            )
        cells = cells + [""] * (len(self._header) - len(cells))
        time, *texts = (self._number(line, column, cells[column]) for column in self._columns)
        values = tuple(map(float, texts))
        if time != "nan":
            if not abs(float(time)) < MAX_SECONDS:
                raise InputError(f"{self._path}:{line}: t = {time} is too large to be seconds")
            self._stamps.append(round(Decimal(time).scaleb(9)))
        if time != "nan" and all(map(math.isfinite, values)):
            self._rows.add((self._stamps[-1], values))
        else:
            self._skipped.append(line)

    def table(self) -> Table:
        if self._skipped:
            more = f", and {len(self._skipped) - 1} more" if len(self._skipped) > 1 else ""
            text = f"{self._path}:{self._skipped[0]}: skipped an empty, NaN or infinite sample"
            warnings.warn(text + more, DataWarning, stacklevel=2)
        rows = sorted(self._rows)
        return Table(
            self._path,
            np.array([stamp for stamp, _ in rows], dtype=np.int64),
            np.array([values for _, values in rows]).reshape(len(rows), len(self._columns) - 1),
            (min(self._stamps), max(self._stamps)) if self._stamps else (),
        )

    def _number(self, line: int, column: int, cell: str) -> str:
        """The cell as Python writes numbers."""
        if not _NUMBER.fullmatch(cell):
            if _MISSING.fullmatch(cell):
                return "nan"
            name = self._header[column]
            raise InputError(f"{self._path}:{line}: {name}: '{cell[:40]}' is not a plain number")
        if "," in cell or "." in cell:
            self._decimal_marks.setdefault("," if "," in cell else ".", line)
            if len(self._decimal_marks) > 1:  # one of them may group thousands
                raise InputError(
                    f"{self._path}:{line}: '{cell}' has another decimal mark than line "
                    f"{min(self._decimal_marks.values())}; use one, and no thousands separator"
                )
        return cell.replace(",", ".")
