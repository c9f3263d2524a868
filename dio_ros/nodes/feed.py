"""One stream of stamped numbers: a sensor's samples, the input or the truth."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy

from dio_ros.core.box import Array
from dio_ros.core.errors import InputError
from dio_ros.core.scenario import Scenario, source_place
from dio_ros.formats.sources import FrameGuard, SourceReader, whole_state
from dio_ros.msg import Measurement
from dio_ros.nodes import convert, topics
from dio_ros.nodes.base import BaseNode
from dio_ros.nodes.message_types import source_type

START_UP = 5.0  # seconds in which a topic of the wrong type counts as bad input
QUIET = 0.25  # seconds without a message before the publishers are looked at
RECHECK = 2.0
_NO_CLOCK = -(2**63)  # before the first /clock, a message has no time of arrival


class Datum(NamedTuple):
    stamp: int
    values: Array
    last_in_step: bool
    number: int | None  # among all that its publisher sent


class Feed:
    """From the stream's source if `use_source` and it has one, else from its `Measurement` topic.

    Call `poll` now and then: it adapts to a publisher that a reliable subscriber cannot hear.
    """

    def __init__(
        self,
        node: BaseNode,
        scenario: Scenario,
        stream: str,
        on_datum: Callable[[Datum], None],
        *,
        use_source: bool = True,
    ) -> None:
        self._node, self._scenario, self._stream = node, scenario, stream
        self._on_datum = on_datum
        source = scenario.sources.get(stream) if use_source else None
        self.topic = node.resolve_topic_name(source.topic if source else topics.of_stream(stream))
        self._class = source_type(scenario, stream) if source else Measurement
        self._type = source.type if source else "dio_ros/msg/Measurement"
        self._reader = SourceReader(scenario, source, self._drop) if source else None
        self._frame = FrameGuard(scenario, None, self._drop)
        self._created = self._checked = self._heard = time.monotonic()
        # Between hosts, one lost message would hold up all newer ones until they are too late.
        self._reliable = not any(agent.host for agent in scenario.agents.values())
        self._subscription = self._subscribe(topics.STREAM if self._reliable else topics.LOSSY)

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

    def poll(self) -> None:
        now = time.monotonic()
        if now - self._checked < (QUIET if now - self._heard > QUIET else RECHECK):
            return
        self._checked = now
        found = self._node.get_publishers_info_by_topic(self.topic)
        fitting = [each for each in found if each.topic_type == self._type]
        if found and not fitting:
            cause = f"{self.topic} carries {found[0].topic_type}, not {self._type}"
            if self._reader and now - self._created < START_UP:
                place = ".".join(source_place(self._stream))
                raise InputError(f"{self._scenario.origin}: {place}.type: {cause}")
            self._node.warn(f"type {self.topic}", cause)
        lossy = [each.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for each in fitting]
        if self._reliable and any(lossy):
            self._reliable = False
            self.close()
            self._subscription = self._subscribe(topics.LOSSY)

    def _subscribe(self, qos: QoSProfile) -> Any:
        subscription = self._node.create_subscription(self._class, self.topic, self._take, qos)
        subscription.wants_info = True
        return subscription

    def _take(self, message: Any, info: dict[str, Any] | None = None) -> None:
        self._heard = time.monotonic()
        number = info.get("publication_sequence_number") if info else None
        if self._reader is None:
            if self._frame.admits(message.header.frame_id, self.topic):
                stamp, values = convert.from_time(message.header.stamp), np.array(message.values)
                self._on_datum(Datum(stamp, values, message.last_in_step, number))
        elif (read := self._reader.values(message)) is not None:
            values = whole_state(self._scenario, read) if self._stream == "truth" else read
            stamp = self._reader.stamp(message, self._node.now() or _NO_CLOCK)
            if stamp != _NO_CLOCK:
                self._on_datum(Datum(stamp, values, False, number))

    def _drop(self, kind: str, text: str) -> None:
        self._node.warn(kind, text)
