"""`dio_start`: tells the agents when step 0 is, where no simulator does."""

from __future__ import annotations

import time
from collections.abc import Sequence

from rclpy.context import Context
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from dio_ros.msg import Measurement
from dio_ros.nodes import convert, topics
from dio_ros.nodes.base import ScenarioNode

SETTLE = 0.2  # seconds to wait for a stream that began earlier but arrives later
PATIENCE = 15.0


class StartNode(ScenarioNode):
    """As in a log, step 0 is at the earliest stamp of any stream. No agent alone can know it."""

    def __init__(
        self, *, context: Context | None = None, parameters: Sequence[Parameter] = ()
    ) -> None:
        super().__init__("dio_start", context, parameters)
        scenario = self.load_design().scenario
        names = [*map(topics.measurement, scenario.sensors), topics.INPUT, topics.STATE]
        self._streams = [
            self.create_subscription(Measurement, name, self._on_message, topics.STREAM)
            for name in names
        ]
        self._start = self.create_publisher(Header, topics.START, topics.LATCHED)
        self._earliest: int | None = None
        self._waiting_since = time.monotonic()
        self._timer = self.create_steady_timer(SETTLE / 4, self._on_tick)

    def _on_message(self, message: Measurement) -> None:
        stamp = convert.from_time(message.header.stamp)
        if stamp == 0 and not self.get_parameter("use_sim_time").value:
            self.warn("stamp", "ignoring a message whose header.stamp was never set")
        elif self._earliest is None:
            self._earliest, self._waiting_since = stamp, time.monotonic()
        else:
            self._earliest = min(self._earliest, stamp)

    def _on_tick(self) -> None:
        waited = time.monotonic() - self._waiting_since
        if self._earliest is None:
            if waited > PATIENCE:
                self.warn("data", f"waiting for data, such as on {self._streams[0].topic_name}")
        elif waited >= SETTLE:
            self._start.publish(convert.to_header(self._earliest))
            self.get_logger().info("the first data has come; starting")
            self._timer.cancel()
            for stream in self._streams:
                self.destroy_subscription(stream)
