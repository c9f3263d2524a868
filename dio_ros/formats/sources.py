"""Takes a source's numbers out of messages, be they rclpy's or those of a bag."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from dio_ros.core.box import Array
from dio_ros.core.errors import ModelError
from dio_ros.core.scenario import Scenario
from dio_ros.core.timeline import SECOND
from dio_ros.core.wiring import PathPart, Source, split_path

_TEXT = ("string", "wstring")
# Their numbers mean the same in every frame.
_FRAMELESS = ("sensor_msgs/msg/Range", "sensor_msgs/msg/JointState", "sensor_msgs/msg/LaserScan")


class FieldType(NamedTuple):
    base: str  # a type like geometry_msgs/msg/Point, or a plain one like float64
    length: int | None = None  # None for one value, and 0 for a list of any length


Describe = Callable[[str], Mapping[str, FieldType]]


def check_fields(source: Source, describe: Describe, place: tuple[str, ...]) -> None:
    """Raises `ModelError` unless each path leads to a number. `describe` lists a type's fields."""
    for path in source.fields:
        if cause := _fault(split_path(path), source.type, describe):
            known = _numbers(source.type, describe)
            listed = ", ".join(known[:60]) + ", ..." * (len(known) > 60)
            cause = f"'{path}' {cause}. The numbers in {source.type} are: {listed or 'none'}"
            raise ModelError((*place, "fields"), cause)


def _fault(parts: list[PathPart], kind: str, describe: Describe) -> str | None:
    for name, index in parts:
        fields = describe(kind) if "/" in kind else {}
        if name not in fields:
            return f"does not exist: {kind} has no field '{name}'"
        kind, length = fields[name]
        if length is None and index is not None:
            return f"does not exist: '{name}' is not a list"
        if length is not None and index is None:
            return f"needs an index: '{name}' is a list"
        if isinstance(index, str) and fields.get("name") != FieldType("string", 0):
            return f"needs a number from 0 as the index of '{name}'"
        if isinstance(index, int) and length and index >= length:
            return f"does not exist: '{name}' has {length} entries"
    return "is not a number" if "/" in kind or kind in _TEXT else None


def _numbers(kind: str, describe: Describe) -> list[str]:
    paths = []
    for name, (base, length) in describe(kind).items():
        label = name if length is None else f"{name}[0..{length - 1 if length else ''}]"
        if "/" in base and name not in ("header", "layout"):
            paths += [f"{label}.{inner}" for inner in _numbers(base, describe)]
        elif "/" not in base and base not in _TEXT:
            paths.append(label)
    return paths


class FrameGuard:
    """Lets only samples in the expected frame pass. No transform is ever applied."""

    def __init__(
        self, scenario: Scenario, source: Source | None, warn: Callable[[str, str], None]
    ) -> None:
        self._warn = warn
        self._world = scenario.frame_id
        self._spatial = source is None or source.type not in _FRAMELESS
        self._expected = source.frame_id if source else None
        if self._expected is None and self._spatial and scenario.frame_is_stated:
            self._expected = self._world

    def admits(self, frame: str, topic: str) -> bool:
        frame = frame.lstrip("/")
        if not frame or frame == self._expected:
            return True
        if self._expected is not None and frame != self._expected.lstrip("/"):
            text = f"dropped a sample of {topic} in frame '{frame}', not '{self._expected}'"
            self._warn(f"frame {topic}", f"{text}; transform it, or set its source's frame_id")
            return False
        if self._expected is None and self._spatial and frame != self._world:
            text = f"{topic} is in frame '{frame}', and is used as if it were in '{self._world}'"
            self._warn(f"assumed frame {topic}", f"{text}; set frame_id to say what is meant")
        self._expected = frame
        return True


class SourceReader:
    """`warn(kind, text)` hears why a message is left out. Check the source's fields first."""

    def __init__(
        self, scenario: Scenario, source: Source, warn: Callable[[str, str], None]
    ) -> None:
        self._source, self._warn = source, warn
        self._paths = [split_path(path) for path in source.fields]
        # An Odometry's twist is in the frame of the body.
        self._frames = {
            in_body: FrameGuard(scenario, source, warn)
            for in_body in {
                source.type == "nav_msgs/msg/Odometry" and path[0].name == "twist"
                for path in self._paths
            }
        }

    def stamp(self, message: Any, arrival: int) -> int:
        """The header's stamp, or else the time of arrival."""
        stamp = header_stamp(message) if self._source.stamp == "header" else None
        return arrival if stamp is None else stamp

    def values(self, message: Any) -> Array | None:
        topic = self._source.topic
        for in_body, guard in self._frames.items():
            frame = getattr(getattr(message, "header", None), "frame_id", "")
            if not guard.admits(message.child_frame_id if in_body else frame, topic):
                return None
        values = []
        for path, text in zip(self._paths, self._source.fields):
            try:
                values.append(_follow(message, path))
            except (IndexError, ValueError):
                self._warn(f"field {topic}", f"dropped a message of {topic} that has no {text}")
                return None
        if self._source.type == "sensor_msgs/msg/Range" and _out_of_range(message):
            self._warn(f"range {topic}", f"dropped a sample of {topic} outside its own limits")
            return None
        return np.array(values)


def header_stamp(message: Any) -> int | None:
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return None if stamp is None else int(stamp.sec) * SECOND + int(stamp.nanosec)


def whole_state(scenario: Scenario, values: Array) -> Array:
    """The values of `scenario.truth` by state, with NaN for the states that it lacks."""
    state = np.full(scenario.plant.n, np.nan)
    state[scenario.plant.indices(scenario.truth_states)] = values
    return state


def _follow(message: Any, path: list[PathPart]) -> float:
    for name, index in path:
        position = list(message.name).index(index) if isinstance(index, str) else index
        message = getattr(message, name)
        if position is not None:
            message = message[position]
    return float(ord(message) if isinstance(message, bytes) else message)


def _out_of_range(message: Any) -> bool:
    """Many drivers leave the limits at zero."""
    low, high = message.min_range, message.max_range
    return bool(low < high and (message.range < low or message.range > high))
