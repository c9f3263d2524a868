"""A log as a folder of CSV files. docs/files.md describes the format."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from dio_ros.core.box import Array
from dio_ros.core.errors import InputError
from dio_ros.core.scenario import Scenario
from dio_ros.formats.frame import Frame, Stamped, seconds_text
from dio_ros.formats.outputs import Outputs
from dio_ros.formats.table import Table, read_table

MAX_STEPS = 10_000_000


class Log:
    """A recording. Iterating over it gives one `Frame` for each step."""

    def __init__(self, scenario: Scenario, tables: dict[str, Table], folder: Path) -> None:
        self.files = [table.path for table in tables.values()]
        times = sorted((stamp, table.path) for table in tables.values() for stamp in table.span)
        if not times:
            raise InputError(f"{folder}: the log has no rows")
        (self.start, first_file), (end, last_file) = times[0], times[-1]
        self._timeline = scenario.timeline(self.start)
        self._steps = self._timeline.nearest_step(end) + 1
        for name, table in tables.items():
            if name in scenario.agents and table.span:
                self._steps = max(self._steps, self._timeline.sample_step(table.span[1]) + 1)
        if self._steps > MAX_STEPS:
            raise InputError(
                f"{last_file}: t = {seconds_text(end)} is {self._steps:,} steps after "
                f"t = {seconds_text(self.start)} in {first_file.name}, past the limit of "
                f"{MAX_STEPS:,}; are all times in seconds, on one clock?"
            )
        self._truth = tables.get("truth")
        self._streams = {name: table for name, table in tables.items() if name != "truth"}

    def __len__(self) -> int:
        return self._steps

    def __iter__(self) -> Iterator[Frame]:
        line = self._timeline
        streams = {
            name: self._by_step(table, line.halfway if name == "input" else line.end)
            for name, table in self._streams.items()
        }
        for step in range(self._steps):
            rows = {name: next(stream) for name, stream in streams.items()}
            inputs = rows.pop("input", [])
            stamp, truth = self._timeline.stamp(step), self._truth_at(step)
            yield Frame(step=step, stamp=stamp, samples=rows, inputs=inputs, truth=truth)

    def _by_step(self, table: Table, end: Callable[[int], int]) -> Iterator[list[Stamped]]:
        first = 0
        for step in range(self._steps):
            last = int(table.stamps.searchsorted(end(step)))
            yield [(int(table.stamps[i]), table.values[i]) for i in range(first, last)]
            first = last

    def _truth_at(self, step: int) -> Array | None:
        """Interpolated, but not across a gap: some row must belong to this step."""
        if self._truth is None:
            return None
        stamps, values, stamp = self._truth.stamps, self._truth.values, self._timeline.stamp(step)
        after = int(stamps.searchsorted(stamp))
        around = [i for i in (after - 1, after) if 0 <= i < len(stamps)]
        for i in around:
            if (
                abs(stamps[i] - stamp) <= 500
                and self._timeline.nearest_step(int(stamps[i])) == step
            ):
                return np.asarray(values[i])  # a float holds today's date only to 240 ns
        if len(around) < 2 or all(
            self._timeline.nearest_step(int(stamps[i])) != step for i in around
        ):
            return None
        share = (stamp - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
        return np.asarray(values[after - 1] + share * (values[after] - values[after - 1]))


def read_log(scenario: Scenario, folder: str | Path) -> Log:
    """Reads `<agent>.csv` for each sensor, `input.csv` and `truth.csv`. Raises `InputError`."""
    folder, plant = Path(folder), scenario.plant
    if not os.path.isdir(folder):
        cause = "it is not a folder" if os.path.exists(folder) else "no such folder"
        raise InputError(f"{folder}: {cause}; a log is a folder with <agent>.csv for each sensor")
    tables = {
        name: read_table(folder / f"{name}.csv", sensor.m)
        for name, sensor in scenario.sensors.items()
    }
    input_file, truth_file = folder / "input.csv", folder / "truth.csv"
    if plant.inputs and (input_file.exists() or not np.isfinite(plant.u.width).all()):
        tables["input"] = read_table(input_file, plant.inputs)
    if truth_file.exists():
        tables["truth"] = read_table(truth_file, plant.n, plant.states)
    return Log(scenario, tables, folder)


class LogWriter:
    def __init__(self, scenario: Scenario, folder: Path, outputs: Outputs) -> None:
        def numbered(letter: str, size: int) -> list[str]:
            return [f"{letter}{i + 1}" for i in range(size)]

        headers = {name: numbered("y", sensor.m) for name, sensor in scenario.sensors.items()}
        headers["truth"] = list(scenario.plant.states)
        if scenario.plant.inputs:
            headers["input"] = numbered("u", scenario.plant.inputs)
        outputs.make_folder(folder)
        self._files = {name: outputs.open(folder / f"{name}.csv") for name in headers}
        for name, header in headers.items():
            self._files[name].write_line(",".join(["t", *header]))

    def record(self, frame: Frame) -> Frame:
        """Writes the frame, and passes it on."""
        truth = [] if frame.truth is None else [(frame.stamp, frame.truth)]
        for name, rows in {**frame.samples, "input": frame.inputs, "truth": truth}.items():
            for stamp, values in rows:
                cells = [seconds_text(stamp), *map(repr, values.tolist())]
                self._files[name].write_line(",".join(cells))
        return frame
