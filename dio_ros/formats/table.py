"""Reads a CSV file of times and numbers, as programs and spreadsheets save it."""

from __future__ import annotations

import csv
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from dio_ros.core.box import Array
from dio_ros.core.errors import InputError
from dio_ros.formats.frame import Stamped
from dio_ros.formats.text import read_text

MAX_MEBIBYTES = 512
MAX_SECONDS = 4.6e9  # two stamps in nanoseconds then differ by less than 2**63
_TITLE_LINES = 100
_TIME_NAME = re.compile(r"%?\s*(t|time|stamp|timestamp)(\s*[(\[](s|sec|seconds)[)\]])?", re.I)
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]{1,4})?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '][0-9]{3})+([.,][0-9]*)?")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]{3,12}[!?])")
_MISSING = re.compile(r"|-|[-+]?\.?(nan|inf|infinity)|#?n/?a|null|none", re.I)
_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]$")

_Header = tuple[int, str, list[str]]  # the line's index, the delimiter and the cells


class DataWarning(UserWarning):
    """Part of a log was skipped."""


@dataclass(frozen=True)
class Table:
    """Rows in order of time, without repeats. `span` includes the times of skipped rows."""

    path: Path
    stamps: Array
    values: Array
    span: tuple[int, ...]

    @property
    def place(self) -> str:
        return str(self.path)

    def __iter__(self) -> Iterator[Stamped]:
        return zip(map(int, self.stamps), self.values)


def read_table(path: Path, size: int, names: Sequence[str] = (), *, partial: bool = False) -> Table:
    """Reads `t` and `size` more columns. A header that uses `names` decides their order.

    With `partial`, a header may have only some of the names. The others' values are NaN.
    """
    lines = read_text(path, MAX_MEBIBYTES).split("\n")
    first, delimiter, header = _find_header(path, lines, size)
    kept = _named(header, names) if partial else []
    columns = _columns(f"{path}:{first + 1}", header, len(kept) or size, kept or names)
    parser = _RowParser(path, header, columns, delimiter)
    for line, cells in _rows(path, lines, first, delimiter):
        if cells != header:  # joined files repeat it
            parser.add(line, cells)
    table = parser.table()
    if not kept:
        return table
    values = np.full((len(table.values), size), np.nan)
    values[:, [names.index(name) for name in kept]] = table.values
    return replace(table, values=values)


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
        if cells and (not cells[0].startswith("#") or _SPREADSHEET_ERROR.fullmatch(cells[0])):
            yield number, cells


def _find_header(path: Path, lines: list[str], size: int) -> _Header:
    """Titles and comments may name the time too: the header is the one that the data fits."""
    found: list[_Header] = []
    for index, line in enumerate(lines[:_TITLE_LINES]):
        by_delimiter = {by: _split(line[:100_000].lstrip("# "), by) for by in ";\t,| "}
        if not line.startswith("#"):
            if fitting := [each for each in found if _fits(by_delimiter[each[1]], each[2])]:
                found = fitting
                break
            for by, cells in by_delimiter.items():
                numbers = len(cells) == size + 1 and all(map(_NUMBER.fullmatch, cells))
                if numbers and not "".join(lines[:index]).strip():
                    return index, by, ["t", *(f"column {i + 2}" for i in range(size))]
        # Spaces come last, and only alone: `t (ms),y` is not the columns `t` and `(ms),y`.
        splits = [(by, cells) for by, cells in by_delimiter.items() if len(cells) > 1]
        for by, cells in [split for split in splits if split[0] != " "] or splits:
            if _time_column(cells) is not None and all(cells != each[2] for each in found):
                found.append((index, by, cells))
    if not found:
        cause = "found no header" if any(map(str.strip, lines)) else "it is empty"
        raise InputError(f"{path}:1: {cause}; it needs the column t in seconds, then {size} more")

    def likeness(header: _Header) -> tuple[int, ...]:
        index, by, cells = header
        return not lines[index].startswith("#"), by != " ", len(cells) == size + 1, index

    return max(found, key=likeness)


def _time_column(header: list[str]) -> int | None:
    return next((i for i, name in enumerate(header) if _TIME_NAME.fullmatch(name)), None)


def _fits(cells: list[str], header: list[str]) -> bool:
    return len(cells) == len(header) and bool(_NUMBER.fullmatch(cells[_time_column(header) or 0]))


def _labels(header: list[str], names: Sequence[str]) -> tuple[int, list[int], list[str]]:
    """The time's column, the other columns, and their names without units."""
    time = _time_column(header) or 0
    others = [i for i, name in enumerate(header) if i != time and (name or i > time)]
    labels = [_UNIT.sub("", header[i]).strip() for i in others]
    if len({name.lower() for name in names}) == len(names):
        by_lower_case = {name.lower(): name for name in names}
        labels = [by_lower_case.get(label.lower(), label) for label in labels]
    return time, others, labels


def _named(header: list[str], names: Sequence[str]) -> list[str]:
    """The names in a header, if it has no other column, which could be a misspelt one."""
    labels = _labels(header, names)[2]
    return labels if len(set(labels) & set(names)) == len(labels) else []


def _columns(where: str, header: list[str], size: int, names: Sequence[str]) -> list[int]:
    """Where the time and each value are."""
    time, others, labels = _labels(header, names)
    if names and all(labels.count(name) == 1 for name in names):
        return [time, *(others[labels.index(name)] for name in names)]
    if len(others) != size:
        raise InputError(
            f"{where}: the header has {len(others) + 1} columns, but the scenario needs t and "
            f"{size} more" + (f", named {', '.join(names)}" if names else "")
        )
    if any(label in names and label != name for label, name in zip(labels, names)):
        raise InputError(f"{where}: the columns must be {', '.join(names)}")
    return [time, *others]


def _may_group_thousands(cell: str, mark: str) -> bool:
    return mark in cell and bool(_GROUPED.fullmatch(cell))


class _RowParser:
    def __init__(self, path: Path, header: list[str], columns: list[int], delimiter: str) -> None:
        self._path = path
        self._header = header
        self._columns = columns
        self._rows: set[tuple[int, tuple[float, ...]]] = set()
        self._stamps: list[int] = []
        self._skipped: list[int] = []
        self._decimal_marks: dict[str, int] = {}
        # Spreadsheets that put semicolons between cells group thousands with a point.
        self._thousands_mark = "." if delimiter == ";" else ","
        self._ambiguous: tuple[int, str] | None = None
        self._mark_is_decimal = False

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
        if self._ambiguous and not self._mark_is_decimal:
            line, cell = self._ambiguous
            raise InputError(
                f"{self._path}:{line}: '{cell}' may mean {cell.replace(self._thousands_mark, '')} "
                f"or {cell.replace(',', '.')}; save the file with commas between the cells, "
                "decimal points and no thousands separator"
            )
        if not self._rows and not self._skipped:
            warnings.warn(f"{self._path}: it has a header but no rows", DataWarning, stacklevel=2)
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
            if _MISSING.fullmatch(cell) or _SPREADSHEET_ERROR.fullmatch(cell):
                return "nan"
            where = f"{self._path}:{line}: {self._header[column]}"
            hint = "; leave the thousands separator out" * bool(_GROUPED.fullmatch(cell))
            raise InputError(f"{where}: '{cell[:40]}' is not a plain number{hint}")
        if "," in cell or "." in cell:
            self._decimal_marks.setdefault("," if "," in cell else ".", line)
            if len(self._decimal_marks) > 1:  # one of them may group thousands
                raise InputError(
                    f"{self._path}:{line}: '{cell}' has another decimal mark than line "
                    f"{min(self._decimal_marks.values())}; use one, and no thousands separator"
                )
            if self._mark_is_decimal or not _may_group_thousands(cell, self._thousands_mark):
                self._mark_is_decimal = True
            elif not self._ambiguous:
                self._ambiguous = line, cell
        return cell.replace(",", ".")
