"""The node through which `dio run` watches the agents."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from rclpy.context import Context
from rclpy.node import Node

from dio_ros.agent.messages import Estimate
from dio_ros.core.box import Array
from dio_ros.core.scenario import Scenario
from dio_ros.core.timeline import nanoseconds
from dio_ros.msg import IntervalEstimate, Measurement
from dio_ros.nodes import convert, topics

STRAGGLER_WAIT = 2.0  # seconds by which a step may trail the newest before it counts as done


class MonitorNode(Node):
    """Gathers each step's estimates and truth, and hands them to `on_step` in order."""

    def __init__(
        self,
        scenario: Scenario,
        on_step: Callable[[dict[str, Estimate], Array | None], None],
        *,
        namespace: str,
        context: Context,
    ) -> None:
        super().__init__("dio_monitor", namespace=namespace, context=context)
        self._scenario = scenario
        self._on_step = on_step
        self._wait = nanoseconds(max(STRAGGLER_WAIT, scenario.period))
        self._estimates: defaultdict[int, dict[str, Estimate]] = defaultdict(dict)
        self._truths: dict[int, Array] = {}
        self.heard = False
        for name in scenario.agents:
            topic = topics.estimate(name)
            self.create_subscription(IntervalEstimate, topic, self._on_estimate, topics.STREAM)
        self.create_subscription(Measurement, topics.STATE, self._on_truth, topics.STREAM)

    def flush(self) -> None:
        for stamp in sorted(self._estimates):
            self._hand_over(stamp)

    def _on_estimate(self, message: IntervalEstimate) -> None:
        estimate = convert.from_estimate(message)
        if (
            estimate.agent not in self._scenario.agents
            or len(estimate.box) != self._scenario.plant.n
        ):
            return
        self.heard = True
        self._estimates[estimate.stamp][estimate.agent] = estimate
        self._hand_over_until(estimate.stamp - self._wait)

    def _on_truth(self, message: Measurement) -> None:
        stamp = convert.from_time(message.header.stamp)
        if len(message.values) == self._scenario.plant.n:
            self._truths[stamp] = np.array(message.values)
            while (oldest := next(iter(self._truths))) < stamp - 30 * self._wait:
                del self._truths[oldest]
            self._hand_over_until(stamp - 30 * self._wait)

    def _hand_over_until(self, overdue: int) -> None:
        while self._estimates:
            stamp = min(self._estimates)
            complete = len(self._estimates[stamp]) == len(self._scenario.agents)
            if stamp > overdue and (not complete or self._awaits_truth(stamp)):
                return
            self._hand_over(stamp)

    def _awaits_truth(self, stamp: int) -> bool:
        if self._truths:
            return stamp not in self._truths
        return bool(self.count_publishers(self.resolve_topic_name(topics.STATE)))

    def _hand_over(self, stamp: int) -> None:
        estimates = self._estimates.pop(stamp)
        in_order = {name: estimates[name] for name in self._scenario.agents if name in estimates}
        self._on_step(in_order, self._truths.get(stamp))
