"""What `simulate`, `replay` and `run` do with their estimates."""

from __future__ import annotations

import argparse
from collections import deque
from collections.abc import Iterable

import numpy as np

from dio_ros.agent.messages import Estimate, Notice, Status
from dio_ros.cli.console import Progress, plural, table, warn, width_text
from dio_ros.cli.designing import unbounded_states
from dio_ros.cli.fault_history import record
from dio_ros.cli.history import History
from dio_ros.cli.plot import PlotFile
from dio_ros.core.box import Array
from dio_ros.core.design import Design
from dio_ros.core.scenario import METHODS
from dio_ros.formats.estimate_file import EstimateWriter
from dio_ros.formats.frame import Frame
from dio_ros.formats.outputs import Outputs
from dio_ros.sim.faults import Faults
from dio_ros.sim.faulty_network import FaultyNetwork
from dio_ros.sim.network import Network


class Results:
    """Opens its files at once, so that a bad path fails before the run and not after it."""

    def __init__(self, design: Design, options: argparse.Namespace, outputs: Outputs) -> None:
        self.design = design
        self.history = History(design.scenario)
        self._compare = options.compare
        self._other: History | None = None
        self._files = [str(path) for path in (options.out, options.plot) if path]
        self._plot = PlotFile(options.plot, outputs) if options.plot else None
        self._writer = None
        self._warned: set[tuple[str, str]] = set()
        self._advice = "Check w, v and x0."
        if options.out:
            self._writer = EstimateWriter(design.scenario.plant.states, outputs.open(options.out))
        if not design.stable:
            name, states = next(iter(unbounded_states(design).items()))
            warn(
                f"the observer is unstable: {name} has no steady bound on {', '.join(states)}. "
                "The boxes stay correct but may grow; see `dio design`"
            )

    def add(self, estimates: dict[str, Estimate], truth: Array | None) -> None:
        self.history.add(estimates, truth)
        if self._writer:
            for estimate in estimates.values():
                self._writer.write(estimate)

    def run_in_process(self, frames: Iterable[Frame], steps: int, start: int = 0) -> None:
        network = Network(self.design, start=start, on_notice=self._on_notice)
        with Progress() as progress:
            for frame in frames:
                self.add(network.feed(frame), frame.truth)
                progress.show(lambda: f"step {self.history.steps:,} of {steps:,}")

    def compare(self, frames: Iterable[Frame], steps: int, start: int = 0) -> None:
        """If asked, runs the other method on the same data."""
        if not self._compare:
            return
        design = self._other_design()
        method = design.scenario.method
        self._other = other = History(design.scenario)
        network = Network(design, start=start)
        with Progress() as progress:
            for frame in frames:
                other.add(network.feed(frame), frame.truth)
                progress.show(lambda: f"method {method}: step {other.steps:,} of {steps:,}")

    def run_with_faults(self, faults: Faults, steps: int) -> None:
        """If asked, it also runs the other method under the same faults."""
        network = FaultyNetwork(self.design, faults, steps, on_notice=self._on_notice)
        for estimate in record(network, steps, self.history):
            if self._writer:
                self._writer.write(estimate)
        if faults.break_bounds(self.design.scenario):
            self._advice = "The faults go beyond what the scenario declares."
        if self._compare:
            design = self._other_design()
            self._other = History(design.scenario)
            deque(record(FaultyNetwork(design, faults, steps), steps, self._other), maxlen=0)

    def save_plot(self) -> None:
        if self._plot:
            self._plot.save(self.history, self._title(), self._other)

    def report(self) -> int:
        """Prints the summary, and returns the exit status."""
        history = self.history
        medians = zip(history.tallies, history.median_widths())
        widths = [[name, *map(width_text, row)] for name, row in medians]
        for each in (history, self._other) if self._other else ():
            widest = np.fmax.reduce(each.median_widths())
            widths.append([f"widest, {each.scenario.method}", *map(width_text, widest)])
        counts = [
            [
                name,
                *(str(tally.statuses[status]) for status in Status),
                str(tally.late),
                str(tally.misses) if tally.checked else "-",
            ]
            for name, tally in history.tallies.items()
        ]
        print(self._title(), end="\n\n")
        print(
            "Median width\n" + table(["agent", *history.scenario.plant.states], widths), end="\n\n"
        )
        print("Steps\n" + table(["agent", *map(str, Status), "late", "misses"], counts), end="\n\n")
        print(self._verdict())
        if self._files:
            print("Wrote " + " and ".join(self._files))
        return 1 if history.misses or history.contradictions else 0

    def _on_notice(self, agent: str, notice: Notice) -> None:
        if (agent, notice.kind) not in self._warned:
            self._warned.add((agent, notice.kind))
            warn(f"{agent}: {notice.text}")

    def _other_design(self) -> Design:
        (method,) = set(METHODS) - {self.design.scenario.method}
        return self.design.variant(method=method)

    def _title(self) -> str:
        scenario = self.design.scenario
        return (
            f"{plural(self.history.steps, 'step')} of {scenario.period:g} s, "
            f"method {scenario.method}, {plural(self.design.rounds, 'round')} a step"
        )

    def _verdict(self) -> str:
        history = self.history
        checked = sum(tally.checked for tally in history.tallies.values())
        if history.misses or history.contradictions:
            missed = f", and the truth was outside {history.misses:,} ok boxes" * bool(checked)
            found = plural(history.contradictions, "contradiction")
            return f"The data broke the bounds: {found}{missed}. {self._advice}"
        if not checked:
            return "The data fits the bounds. There is no truth to check the boxes against."
        return f"No misses: the truth was inside all {checked:,} boxes that it was checked against."
