"""`dio_start`: tells the agents when step 0 is, where no simulator does."""

from __future__ import annotations

import time
from collections.abc import Sequence

from rclpy.context import Context
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from dio_ros.core.timeline import SECOND
from dio_ros.nodes import convert, topics
from dio_ros.nodes.base import ScenarioNode
from dio_ros.nodes.feed import Datum, Feed

SETTLE = 0.2  # seconds to wait for a stream that began earlier but arrives later
LISTEN = 1.0  # seconds from finding the agents, to hear whether they already run
ROLL_CALL = 15.0  # seconds to wait for them
PATIENCE = 15.0
_FAR_FROM_THE_CLOCK = 5 * SECOND


class StartNode(ScenarioNode):
    """As in a log, step 0 is at the earliest stamp of any stream. No agent alone can know it.

    This node may itself have been restarted. So it takes the start of agents that already run,
    and does not vouch for `x0` while an agent of another host is missing.
    """

    def __init__(
        self, *, context: Context | None = None, parameters: Sequence[Parameter] = ()
    ) -> None:
        super().__init__("dio_start", context, parameters)
        self._scenario = scenario = self.load_design().scenario
        streams = [*scenario.sensors, *["input"] * bool(scenario.plant.inputs), "truth"]
        self._feeds = [Feed(self, scenario, stream, self._on_datum) for stream in streams]
        self._has_hosts = any(agent.host for agent in scenario.agents.values())
        self._running: Header | None = None
        self._agents = self.create_subscription(
            Header, topics.RUNNING, self._on_running, topics.LATCHED
        )
        self._start = self.create_publisher(Header, topics.START, topics.LATCHED)
        self._earliest: int | None = None
        self._created = self._first_data = self._all_present = time.monotonic()
        self._timer = self.create_steady_timer(SETTLE / 4, self._on_tick)

    def _on_datum(self, datum: Datum) -> None:
        if datum.stamp == 0 and not self.uses_sim_time:
            self.warn("stamp", "ignoring a message whose header.stamp was never set")
        elif (now := self.now()) and abs(datum.stamp - now) > _FAR_FROM_THE_CLOCK:
            text = f"ignoring a message whose stamp is {(datum.stamp - now) / SECOND:+.3g} s off"
            self.warn("clock", f"{text} the clock; check use_sim_time, or set `stamp: arrival`")
        elif self._earliest is None:
            self._earliest, self._first_data = datum.stamp, time.monotonic()
        else:
            self._earliest = min(self._earliest, datum.stamp)

    def _on_running(self, message: Header) -> None:
        self._running = message

    def _on_tick(self) -> None:
        for feed in self._feeds:
            feed.poll()
        now, missing = time.monotonic(), self._missing_agents()
        if missing and now - self._created < ROLL_CALL:
            self._all_present = now
        if self._running:
            self.get_logger().info("the agents already run; keeping their start")
            self._announce(self._running)
        elif self._earliest is None:
            if now - self._created > PATIENCE:
                self.warn("data", f"waiting for data, such as on {self._feeds[0].topic}")
        elif now - self._first_data >= SETTLE and now - self._all_present >= LISTEN:
            unsure = missing and self._has_hosts
            if unsure:
                self.warn("missing", f"starting without x0, as {missing[0]} may already run")
            self.get_logger().info("the first data has come; starting")
            self._announce(convert.to_header(self._earliest, topics.WITHOUT_X0 if unsure else ""))

    def _missing_agents(self) -> list[str]:
        """On one machine, any agent shows that discovery has ended."""
        names = self._scenario.agents
        missing = [
            name
            for name in names
            if not self.count_publishers(self.resolve_topic_name(topics.estimate(name)))
        ]
        return missing if self._has_hosts or len(missing) == len(names) else []

    def _announce(self, start: Header) -> None:
        self._start.publish(start)
        self._timer.cancel()
        for feed in self._feeds:
            feed.close()
        self.destroy_subscription(self._agents)
