"""The promise on a network that loses, delays, repeats and reorders everything."""

import heapq
import itertools

import numpy as np
import pytest

from dio_ros import Agent, Estimate, Exchange, Status, design
from dio_ros.core.scenario import METHODS
from dio_ros.core.timeline import Timeline
from support.random_plants import KINDS, exact_run, holds, random_scenario

STEPS = 15


def faulty_run(scenario, steps, rng):
    """Yields every estimate. Each agent's clock is off by up to a period."""
    observer, timeline = design(scenario), Timeline(scenario.period)
    agents = {name: Agent(observer, name) for name in scenario.agents}
    period, queue, order = timeline.stamp(1), [], itertools.count()

    def post(time, handler, *arguments):
        heapq.heappush(queue, (time, next(order), handler, arguments))

    def send(time, handler, *arguments):
        for _ in range(rng.choice(3, p=[0.15, 0.7, 0.15])):
            post(time + int(rng.exponential(period)), handler, *arguments)

    for name, agent in agents.items():
        post(rng.integers(3 * period), agent.on_start, 0)
        skew = int(rng.integers(-period, period))
        for now in range(0, agent.deadline(len(steps), observer.rounds), period // 2):
            post(now + skew, agent.on_time, now)
        for k, step in enumerate(steps):
            for y in step.samples.get(name, ()):
                send(k * period, agent.on_sample, k * period, y, rng.random() < 0.5)
            if step.u is not None:
                send(k * period, agent.on_input, k * period, step.u)
    while queue:
        time, _, handler, arguments = heapq.heappop(queue)
        for output in handler(*arguments):
            if isinstance(output, Estimate):
                yield output
            elif isinstance(output, Exchange):
                for agent in agents.values():
                    if output.sender in agent.neighbors:
                        send(time, agent.on_exchange, output)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_step_is_published_once_and_holds_the_true_state(kind, method):
    for seed in range(200, 210):
        scenario = random_scenario(seed, kind, method=method)
        steps = list(exact_run(scenario, STEPS, seed, repeats=0.2))
        published = {name: [] for name in scenario.agents}
        for estimate in faulty_run(scenario, steps, np.random.default_rng(seed)):
            if estimate.step < STEPS:
                assert estimate.status is Status.OK, (seed, estimate)
                assert holds(estimate.box, steps[estimate.step].x), (seed, estimate)
                published[estimate.agent].append(estimate.step)
        assert all(numbers == list(range(STEPS)) for numbers in published.values()), seed
