"""`dio_start`: tells the agents when step 0 is, where no simulator does."""

from __future__ import annotations

import time
from collections.abc import Sequence

from rclpy.context import Context
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from dio_ros.core.timeline import SECOND
from dio_ros.msg import IntervalEstimate
from dio_ros.nodes import convert, topics
from dio_ros.nodes.base import ScenarioNode
from dio_ros.nodes.feed import Datum, Feed

SETTLE = 0.2  # seconds to wait for a stream that began earlier but arrives later
LISTEN = 1.0  # seconds from the node's own start, beyond a step, to hear agents that already run
LONGEST_LISTEN = 5.0
ROLL_CALL = 15.0  # seconds to wait for the agents of other hosts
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
        self._running: IntervalEstimate | None = None
        self._estimates = [
            self.create_subscription(IntervalEstimate, topic, self._on_estimate, topics.LOSSY)
            for topic in map(topics.estimate, scenario.agents)
        ]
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

    def _on_estimate(self, message: IntervalEstimate) -> None:
        self._running = message

    def _on_tick(self) -> None:
        for feed in self._feeds:
            feed.poll()
        now, missing = time.monotonic(), self._missing_agents()
        if missing and now - self._created < ROLL_CALL:
            self._all_present = now
        listened = now - self._all_present >= min(LISTEN + self._scenario.period, LONGEST_LISTEN)
        if self._running:
            self.get_logger().info("the agents already run; keeping their start")
            self._announce(convert.from_time(self._running.start), not self._running.run)
        elif self._earliest is None:
            if now - self._created > PATIENCE:
                self.warn("data", f"waiting for data, such as on {self._feeds[0].topic}")
        elif now - self._first_data >= SETTLE and listened:
            if missing:
                self.warn("missing", f"starting without x0, as {missing[0]} may already run")
            self.get_logger().info("the first data has come; starting")
            self._announce(self._earliest, not missing)

    def _missing_agents(self) -> list[str]:
        if not any(agent.host for agent in self._scenario.agents.values()):
            return []
        found = (self.count_publishers(each.topic_name) for each in self._estimates)
        return [name for name, count in zip(self._scenario.agents, found) if not count]

    def _announce(self, start: int, x0_holds: bool) -> None:
        self._start.publish(convert.to_header(start, "" if x0_holds else topics.WITHOUT_X0))
        self._timer.cancel()
        for feed in self._feeds:
            feed.close()
        for subscription in self._estimates:
            self.destroy_subscription(subscription)
