"""The in-process network."""

import numpy as np
import pytest

from dio_ros import AgentSpec, Box, InputError, Network, Plant, Scenario, Sensor, design, simulate


def chain(rounds):
    """`a` has the sensor, `b` listens to `a`, and `c` to `b`."""
    agents = {
        "a": AgentSpec(sensor=Sensor(C=1, v=Box(-0.1, 0.3))),
        "b": AgentSpec(neighbors=["a"]),
        "c": AgentSpec(neighbors=["b"]),
    }
    scenario = Scenario(period=0.5, plant=Plant(A=1, Bu=1, u=2, w=1, x0=10), agents=agents)
    return design(scenario, method="paper", rounds=rounds)


def ends(estimate):
    return [*estimate.lower, *estimate.upper]


@pytest.mark.parametrize("rounds", [0, 1, 2])
def test_each_round_carries_a_box_one_hop(rounds):
    network = Network(chain(rounds))
    network.step({"a": [0]}, u=[3])
    for hops, estimate in enumerate(network.step({"a": [2]}).values()):
        assert ends(estimate) == pytest.approx([1.7, 2.1] if hops <= rounds else [-8, 14])


def test_every_sample_of_a_step_counts():
    network = Network(chain(0))
    network.step(u=[0])
    assert ends(network.step({"a": [[2], [2.3], [2.1]]})["a"]) == pytest.approx([2, 2.1])


def test_notices_name_their_agent():
    heard = []
    network = Network(chain(1), on_notice=lambda agent, notice: heard.append((agent, notice.kind)))
    network.step({"a": [np.nan]})
    assert heard == [("a", "sample value")]


def test_feeding_frames_equals_stepping():
    observer = chain(2)
    fed, stepped = Network(observer, start=7), Network(observer, start=7)
    for frame in simulate(observer.scenario, 10, start=7):
        assert fed.feed(frame) == stepped.step({"a": frame.samples["a"][0][1]}, frame.inputs[0][1])


@pytest.mark.parametrize(
    ("samples", "u", "cause"),
    [
        ({"b": [1]}, None, "no agent 'b' has a sensor"),
        ({"a": [1, 2]}, None, r"samples\['a'\] is 1x2"),
        ({}, [1, 2], "u is 1x2"),
    ],
)
def test_bad_data_is_refused_and_takes_no_step(samples, u, cause):
    network = Network(chain(1))
    with pytest.raises(InputError, match=cause):
        network.step(samples, u)
    assert network.step()["a"].step == 0


def test_a_frame_out_of_order_is_refused():
    observer = chain(1)
    _, second = simulate(observer.scenario, 2)
    with pytest.raises(InputError, match="in order"):
        Network(observer).feed(second)
