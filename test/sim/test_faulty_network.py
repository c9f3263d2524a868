"""The simulator does what each fault says."""

from random import Random

import numpy as np
import pytest

from dio_ros import Faults, FaultyNetwork, Kick, Network, Outliers, Sensor, Shift, Span, simulate
from dio_ros.sim.lies import OutlierSource
from support.faulty import network, published

PAIR = np.eye(2), [[1, 0], [0, 1]]


def truths(observer, steps, **faults):
    found = {o.step: o.truth for o in FaultyNetwork(observer, Faults(**faults), steps)}
    return np.array([found[step] for step in range(steps) if step in found])


def test_without_faults_it_gives_the_boxes_of_the_plain_network():
    observer = network(*PAIR, Bu=[[1], [0]], u=1)
    plain, estimates = Network(observer), published(observer, 20)
    for frame in simulate(observer.scenario, 20):
        assert plain.feed(frame) == {name: each[frame.step] for name, each in estimates.items()}


def test_the_seed_decides_everything():
    runs = [published(network(*PAIR), 20, seed=seed, loss=0.3, jitter=0.3) for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


def test_the_share_of_lost_messages_is_the_chance():
    estimates = published(network(*PAIR), 500, loss=0.3)["a1"]
    assert 0.25 < np.mean([bool(e.silent) for e in estimates.values()]) < 0.6


def test_a_loop_has_another_truth():
    plain, looped = truths(network(*PAIR), 40), truths(network(*PAIR), 40, loops=[2])
    assert (plain[:20] == looped[:20]).all()
    assert (looped[20:] != looped[:20]).all() and (looped[20:] != plain[20:]).all()


def test_what_is_published_in_a_pause_before_a_loop_is_of_the_old_loop():
    estimates = published(network(*PAIR), 40, jitter=0.1, pauses=[Shift(2, 1)], loops=[2])["a1"]
    assert (estimates[19].run, estimates[39].run) == (0, 1)


def test_a_kick_moves_on_with_the_plant():
    observer = network(0.5, [1])
    change = truths(observer, 5, kicks=[Kick(0.2, "x1", 8)]) - truths(observer, 5)
    assert change.ravel() == pytest.approx([0, 0, 8, 4, 2])


def test_a_killed_agent_publishes_nothing():
    assert list(published(network(*PAIR), 20, outages=[Span(["a1"], 1)])["a1"]) == list(range(10))


def test_outliers_use_up_their_count_and_no_more():
    sensor = Sensor(C=1, v=1, outliers=Outliers(count=2, window=7))
    source = OutlierSource(sensor, 0.5, Random(0))
    spoilt = [source.spoil(number, np.zeros(1))[0] != 0 for number in range(300)]
    assert np.convolve(spoilt, np.ones(7)).max() == 2
