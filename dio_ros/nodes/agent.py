"""`dio_agent`: one agent on ROS topics."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial

from rclpy.context import Context
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from dio_ros.agent.agent import Agent
from dio_ros.agent.messages import Estimate, Exchange, Output
from dio_ros.msg import Exchange as ExchangeMessage
from dio_ros.msg import IntervalEstimate, Measurement
from dio_ros.nodes import convert, topics
from dio_ros.nodes.base import ScenarioNode

TICK = 0.02  # seconds between looks at the deadlines
DISCOVERY_TIMEOUT = 10.0
PATIENCE = 15.0  # seconds without a start before the node says so


class AgentNode(ScenarioNode):
    def __init__(
        self, *, context: Context | None = None, parameters: Sequence[Parameter] = ()
    ) -> None:
        super().__init__("dio_agent", context, parameters)
        design = self.load_design("method", "rounds")
        name = self.text_parameter("agent") or self.get_name()
        self._scenario = design.scenario
        self._agent = Agent(design, name)
        design.prepare(name)
        self._last_tick: int | None = None
        self._created = time.monotonic()

        stream = topics.STREAM
        self._exchanges = self.create_publisher(ExchangeMessage, topics.exchange(name), stream)
        self._estimates = self.create_publisher(IntervalEstimate, topics.estimate(name), stream)
        for neighbor in self._agent.neighbors:
            on_exchange = partial(self._on_exchange, neighbor)
            self.create_subscription(
                ExchangeMessage, topics.exchange(neighbor), on_exchange, stream
            )
        if name in self._scenario.sensors:
            self.create_subscription(Measurement, topics.measurement(name), self._on_sample, stream)
        if self._scenario.plant.inputs:
            self.create_subscription(Measurement, topics.INPUT, self._on_input, stream)
        listeners = sum(name in self._scenario.neighbors(other) for other in self._scenario.agents)
        watchers = self.count_parameter("watchers") or 0
        self._audiences = [(self._exchanges, listeners), (self._estimates, watchers)]
        self._discovery = self.create_steady_timer(0.05, self._listen_for_start_when_heard)
        self.create_timer(TICK, self._on_tick)
        self.get_logger().info(
            f"method {self._scenario.method}, rounds {design.rounds}, "
            f"listening to {', '.join(self._agent.neighbors) or 'no neighbour'}"
        )

    def _listen_for_start_when_heard(self) -> None:
        """This subscription tells plant_sim that nothing this agent sends will be lost."""
        heard = all(publisher.get_subscription_count() >= n for publisher, n in self._audiences)
        if heard or time.monotonic() - self._created > DISCOVERY_TIMEOUT:
            self._discovery.cancel()
            self.create_subscription(Header, topics.START, self._on_start, topics.LATCHED)

    def _on_start(self, message: Header) -> None:
        self._act(self._agent.on_start(convert.from_time(message.stamp)))

    def _on_sample(self, message: Measurement) -> None:
        stamp = convert.from_time(message.header.stamp)
        self._act(self._agent.on_sample(stamp, message.values, message.last_in_step))

    def _on_input(self, message: Measurement) -> None:
        self._act(self._agent.on_input(convert.from_time(message.header.stamp), message.values))

    def _on_exchange(self, sender: str, message: ExchangeMessage) -> None:
        self._act(self._agent.on_exchange(convert.from_exchange(sender, message)))

    def _on_tick(self) -> None:
        # The agent's time lags by a tick: after a stall, what queued up meanwhile is not late.
        last_tick, self._last_tick = self._last_tick, self.now()
        if last_tick is not None:
            self._act(self._agent.on_time(min(last_tick, self._last_tick)))
        if not self._agent.started and time.monotonic() - self._created > PATIENCE:
            self.warn("start", f"waiting for {topics.START}, from plant_sim or dio_start")

    def _act(self, outputs: list[Output]) -> None:
        for output in outputs:
            if isinstance(output, Exchange):
                self._exchanges.publish(convert.to_exchange(output))
            elif isinstance(output, Estimate):
                self._estimates.publish(convert.to_estimate(output, self._scenario))
            else:
                self.warn(output.kind, output.text)
