"""Made-up plants on a directed ring, and checked runs of them."""

from dataclasses import replace

import numpy as np

from dio_ros import AgentSpec, Network, Plant, Scenario, Sensor, Status, simulate
from support.hull import exact_hull


def turn(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def ring(A, outputs, *, w=0.01, v=0.1, x0=1, **plant):
    """One agent for each of the `outputs`, which is its `C` or None, and one round a step."""
    agents = {
        f"a{i}": AgentSpec(
            sensor=None if C is None else Sensor(C=C, v=v), neighbors=[f"a{(i - 1) % len(outputs)}"]
        )
        for i, C in enumerate(outputs)
    }
    return Scenario(period=0.1, plant=Plant(A=A, w=w, x0=x0, **plant), agents=agents, rounds=1)


def frames_of(scenario, steps, *, keep=lambda step: True, noise="uniform"):
    return [
        replace(frame, samples={a: y for a, y in frame.samples.items() if keep(frame.step)})
        for frame in simulate(scenario, steps, seed=1, noise=noise)
    ]


def checked_bounds(design, frames):
    """By step, agent, side and state. Every box must be `ok` and hold the truth."""
    network, bounds = Network(design), []
    for frame in frames:
        estimates = network.feed(frame).values()
        for estimate in estimates:
            assert estimate.status is Status.OK and estimate.box.contains(frame.truth), estimate
        bounds.append([[estimate.lower, estimate.upper] for estimate in estimates])
    return np.array(bounds)


def checked_widths(design, frames):
    """By step, agent and state."""
    bounds = checked_bounds(design, frames)
    return bounds[:, :, 1] - bounds[:, :, 0]


def over_hull(design, frames):
    """The last widths over the exact hull's, by agent and state. No box may cut the hull."""
    samples = [{a: rows[0][1] for a, rows in frame.samples.items()} for frame in frames]
    inputs = [frame.inputs[0][1] for frame in frames if frame.inputs]
    lower, upper = exact_hull(design.scenario, samples, inputs)
    last = checked_bounds(design, frames)[-1]
    tolerance = 1e-6 * (1 + abs(lower) + abs(upper))  # the LP solver's
    assert (last[:, 0] <= lower + tolerance).all() and (last[:, 1] >= upper - tolerance).all()
    return (last[:, 1] - last[:, 0]) / (upper - lower)
