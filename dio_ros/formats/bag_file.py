"""Opens ROS 2 and ROS 1 bags with the rosbags library. Whatever is wrong is an `InputError`."""

from __future__ import annotations

import heapq
import warnings
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from dio_ros.core.errors import InputError
from dio_ros.formats.bag_types import MessageType, candidates, require_rosbags
from dio_ros.formats.table import DataWarning

_REPAIRS = {".bag": "rosbag reindex", ".mcap": "mcap recover", ".db3": "sqlite3 FILE .recover"}


def is_bag(path: Path) -> bool:
    if not path.is_dir():
        return path.suffix in _REPAIRS and path.exists()
    return (path / "metadata.yaml").exists() or (bool(_parts(path)) and not any(path.glob("*.csv")))


class Bag:
    """A context manager. `topics` has the names of each topic's types."""

    def __init__(self, path: Path) -> None:
        require_rosbags(path)
        self.path = path
        self.files = [path, *sorted(path.iterdir())] if path.is_dir() else [path]
        self.topics: dict[str, set[str]] = {}
        self._readers: list[Any] = []
        self._stack = ExitStack()

    def __enter__(self) -> Bag:
        from rosbags import rosbag1, rosbag2

        parts = [self.path]
        if self.path.is_dir() and not (self.path / "metadata.yaml").exists():
            parts = _parts(self.path)
            if any(part.suffix != ".bag" for part in parts):
                self._warn("metadata.yaml is missing, so the recording may have been cut short")
        if any(file.name.endswith("-wal") and file.stat().st_size for file in self.files):
            self._warn("the messages in its -wal file are not read; `ros2 bag reindex` adds them")
        with ExitStack() as stack:
            for part in parts:
                try:
                    reader = (rosbag1 if part.suffix == ".bag" else rosbag2).Reader(part)
                    self._readers.append(stack.enter_context(reader))
                except Exception as error:  # damage can break a parser in any way
                    raise InputError(f"{part}: cannot read it: {self._damage(error)}") from None
            self._stack = stack.pop_all()
        for reader in self._readers:
            for connection in reader.connections:
                self.topics.setdefault(_topic(connection), set()).add(connection.msgtype)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def count(self, topics: Collection[str]) -> int:
        return sum(c.msgcount for reader in self._readers for c in _connections(reader, topics))

    def type_of(self, topic: str) -> MessageType | None:
        """None if neither the bag nor this package has its definition."""
        known = [c for reader in self._readers for c in _connections(reader, [topic])]
        types = candidates(max(known, key=lambda connection: len(connection.msgdef.data)))
        if len(types) > 1:  # the type differs between distributions: its first message tells
            for _, _, data in self.messages([topic]):
                return next((kind for kind in types if kind.decode(data) is not None), types[0])
        return types[0] if types else None

    def messages(self, topics: Collection[str]) -> Iterator[tuple[int, str, bytes]]:
        """The bag's time, the topic and the bytes of each message, up to any damage."""
        streams = [
            ((time, _topic(connection), data) for connection, time, data in reader.messages(wanted))
            for reader in self._readers
            if (wanted := _connections(reader, topics))
        ]
        count = 0
        try:
            for message in heapq.merge(*streams, key=lambda message: message[0]):
                count += 1
                yield message
        except Exception as error:
            if not count:
                raise InputError(f"{self.path}: cannot read it: {self._damage(error)}") from None
            self._warn(f"only the first {count:,} messages are used: {self._damage(error)}")
        else:
            if count < (listed := self.count(topics)):
                self._warn(f"it lists {listed:,} messages on these topics, but holds {count:,}")

    def _damage(self, error: Exception) -> str:
        if isinstance(error, OSError) and error.strerror and error.filename:
            return error.strerror
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        tools = sorted({_REPAIRS[file.suffix] for file in self.files if file.suffix in _REPAIRS})
        repair = f", `{tools[0]}` may repair it" if tools else ", record or copy it again"
        return f"{cause}. If the bag is damaged or cut short{repair}"

    def _warn(self, text: str) -> None:
        warnings.warn(f"{self.path}: {text}", DataWarning, stacklevel=2)


def _parts(folder: Path) -> list[Path]:
    return sorted(file for suffix in _REPAIRS for file in folder.glob(f"*{suffix}"))


def _topic(connection: Any) -> str:
    return "/" + str(connection.topic).lstrip("/")  # ROS 1 records names as they were typed


def _connections(reader: Any, topics: Collection[str]) -> list[Any]:
    return [connection for connection in reader.connections if _topic(connection) in topics]
