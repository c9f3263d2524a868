"""What the agents publish after data has broken the bounds."""

import numpy as np
import pytest

from dio_ros import (
    AgentSpec,
    Network,
    Plant,
    Scenario,
    Sensor,
    Status,
    design,
    load_scenario,
    simulate,
)

OK, INCONSISTENT, RECOVERING = Status.OK, Status.INCONSISTENT, Status.RECOVERING


def run(A, agents, samples):
    scenario = Scenario(period=1, plant=Plant(A=A, w=0.1, x0=1), agents=agents)
    network = Network(design(scenario, method="paper"))
    return [network.step(step) for step in samples]


def seeing(C, *neighbors):
    return AgentSpec(sensor=Sensor(C=C, v=0.1), neighbors=neighbors)


def alone(A, C, ys):
    return [step["a"] for step in run(A, {"a": seeing(C)}, [{"a": [y]} for y in ys])]


@pytest.mark.parametrize(("y", "status"), [(1.1, OK), (1.1001, INCONSISTENT)])
def test_the_first_sample_must_fit_x0(y, status):
    assert alone(1, 1, [y])[0].status is status


@pytest.mark.parametrize(("y", "status"), [(0.3, OK), (0.3001, INCONSISTENT)])
def test_a_sample_must_fit_the_prediction(y, status):
    assert alone(1, 1, [0, 0, y])[-1].status is status


def test_the_status_is_recovering_until_every_state_is_bounded_again():
    estimates = alone([[1, 1], [0, 1]], [1, 0], [0, 0, 50, 0, 0, 0])
    assert [e.status for e in estimates] == [OK, OK, INCONSISTENT, RECOVERING, OK, OK]
    assert [e.since for e in estimates] == [0, 0, 3, 3, 3, 3]
    assert [e.suspects for e in estimates] == [(), (), ("a",), (), (), ()]
    assert estimates[3].box.width == pytest.approx([0.2, np.inf])
    assert estimates[4].box.width == pytest.approx(estimates[1].box.width)


def test_a_state_that_was_never_promised_does_not_hold_recovery_up():
    last = alone(np.eye(2), [1, 0], [0, 0, 50, 0])[-1]
    assert last.status is OK and last.box.width == pytest.approx([0.2, np.inf])


def test_two_sensors_that_disagree_are_not_ok():
    agents = {"a": seeing(1, "b"), "b": seeing(1, "a")}
    samples = [{}, {"a": [0.5], "b": [-0.5]}] + [{"a": [0], "b": [0.1]}] * 21
    _, step, *doubted, after = run(1, agents, samples)
    assert {e.status for each in doubted for e in each.values()} == {RECOVERING}
    assert [(e.status, e.suspects) for e in step.values()] == [
        (INCONSISTENT, ("b",)),
        (INCONSISTENT, ("a",)),
    ]
    assert all(e.status is OK and e.box.width == pytest.approx([0.1]) for e in after.values())


@pytest.mark.parametrize("name", ["example1", "ring6"])
def test_an_outlier_spoils_no_ok_box_and_the_network_recovers(name):
    observer = design(load_scenario(name), method="paper")
    network, statuses = Network(observer), []
    for frame in simulate(observer.scenario, 30):
        if frame.step == 10:
            frame.samples["a1"][0][1][0] += 1000
        estimates = network.feed(frame)
        assert all(e.box.contains(frame.truth) for e in estimates.values())
        statuses.append(estimates["a1"].status)
    assert [k for k, status in enumerate(statuses) if status is INCONSISTENT] == [10]
    for agent, estimate in estimates.items():
        assert (estimate.status, estimate.since) == (OK, 11)
        assert (estimate.box.width <= observer.widths[agent] + 1e-6).all()


def test_a_listener_recovers_from_a_neighbour_that_does_not_listen_back():
    agents = {"a": seeing([1, 0]), "b": seeing([0, 1], "a")}
    last = run(np.eye(2), agents, [{"a": [0], "b": [50 * (k == 3)]} for k in range(50)])[-1]["b"]
    assert last.status is OK and last.box.width == pytest.approx([0.2, 0.2])


def test_recovery_ends_with_a_stable_state_that_no_sensor_sees():
    assert alone(np.diag([1, 0.5]), [1, 0], [50 * (k == 3) for k in range(50)])[-1].status is OK


def test_samples_of_one_step_that_contradict_each_other_are_not_ok():
    steps = run(np.eye(2), {"a": seeing([1, 1])}, [{}, {"a": [[-1], [1]]}])
    assert steps[-1]["a"].status is INCONSISTENT
