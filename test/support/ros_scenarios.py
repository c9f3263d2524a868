"""Small scenarios whose waits are so long that no message is late, however busy the machine."""

import yaml

from dio_ros.agent.messages import Status

PATIENT = {"sample_wait": 600, "round_wait": 600}
CART = {"states": ["p", "v"], "A": [[1, 0.05], [0, 1]], "w": [0.01, 0.02], "x0": [2, 1]}

# A directed ring with a known input, an asymmetric bound, and an agent without a sensor.
TRIO = {
    "period": 0.05,
    "rounds": 2,
    "plant": {**CART, "Bu": [[0], [0.05]], "u": 1},
    "agents": {
        "front": {"measures": "p", "v": 0.1, "neighbors": ["relay"]},
        "rear": {"C": [[1, 1]], "v": {"lower": -0.1, "upper": 0.3}, "neighbors": ["front"]},
        "relay": {"neighbors": ["rear"]},
    },
}
SOLO = {"period": 0.05, "plant": CART, "agents": {"front": {"measures": "p", "v": 0.1}}}


def write(folder, scenario, **changes):
    path = folder / "scenario.yaml"
    path.write_text(yaml.safe_dump({**scenario, "timing": PATIENT, **changes}, sort_keys=False))
    return path


def with_hosts(scenario, **hosts):
    agents = {name: {**agent, "host": hosts[name]} for name, agent in scenario["agents"].items()}
    return {**scenario, "agents": agents}


def misses(estimates, frames):
    """The `ok` estimates that do not hold the truth of their stamp."""
    truth = {frame.stamp: frame.truth for frame in frames}
    return [e for e in estimates if e.status is Status.OK and not e.box.contains(truth[e.stamp])]


def exactly(estimate):
    """All of an estimate, with its bounds as bits."""
    return {**vars(estimate), "box": estimate.box.ends.tobytes()}
