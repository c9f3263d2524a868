"""Sorts the estimates of a simulation with faults into the steps of a history."""

from __future__ import annotations

from collections.abc import Iterator

from dio_ros.agent.messages import Estimate
from dio_ros.cli.console import Progress
from dio_ros.cli.history import History
from dio_ros.sim.faulty_network import FaultyNetwork, Outcome


def record(network: FaultyNetwork, steps: int, history: History) -> Iterator[Estimate]:
    """Counts and yields every estimate. One that comes long after its step is not plotted."""
    waiting: dict[int, dict[str, Outcome]] = {}

    def close(until: int) -> None:
        while history.steps < until:
            row = waiting.pop(history.steps, {})
            truth = next((outcome.truth for outcome in row.values()), None)
            history.add_row(history.steps, {name: o.estimate for name, o in row.items()}, truth)

    with Progress() as progress:
        for outcome in network:
            history.count(outcome.estimate, outcome.truth)
            if outcome.step >= history.steps:
                waiting.setdefault(outcome.step, {})[outcome.estimate.agent] = outcome
            close(network.step - network.patience)
            progress.show(lambda: f"step {history.steps:,} of {steps:,}")
            yield outcome.estimate
    close(steps)
