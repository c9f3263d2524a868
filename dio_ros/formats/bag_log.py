"""A log as a ROS bag. docs/files.md says which topics and times it uses."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from dio_ros.core.box import Array
from dio_ros.core.errors import InputError, check_choice
from dio_ros.core.scenario import Scenario
from dio_ros.formats import bag_clocks
from dio_ros.formats.bag_file import Bag
from dio_ros.formats.bag_topics import Channel, find_channels, refusal
from dio_ros.formats.log import Log
from dio_ros.formats.sources import FrameGuard, SourceReader, header_stamp, whole_state
from dio_ros.formats.spool import Spool, SpooledStream
from dio_ros.formats.table import DataWarning

STAMPS = ("header", "bag")
# If these leave a topic without a sample, the scenario does not fit the bag.
_MISFITS = {"field": "fields", "frame": "frame_id", "size": "", "bytes": "type", "zero": "stamp"}


def read_bag(
    scenario: Scenario,
    path: Path,
    stamps: str | None,
    namespace: str | None,
    on_progress: Callable[[int, int], None],
) -> Log:
    """Decodes the bag once, so that all its faults are known before the first step."""
    if stamps is not None:
        check_choice(stamps, STAMPS, ("stamps",))
    spool = Spool()
    by_topic: dict[str, list[_Intake]] = {}
    with Bag(path) as bag:
        for channel in find_channels(scenario, bag, namespace):
            stream = SpooledStream(spool, channel.stream, f"{path}: {channel.topic}")
            intake = _Intake(scenario, channel, stream, use_header=stamps != "bag")
            by_topic.setdefault(channel.topic, []).append(intake)
        total = bag.count(by_topic)
        for done, (recorded, topic, data) in enumerate(bag.messages(by_topic)):
            message = by_topic[topic][0].channel.type.decode(data)
            for intake in by_topic[topic]:
                intake.add(message, recorded)
            on_progress(done, total)
    intakes = [intake for each in by_topic.values() for intake in each]
    for intake in intakes:
        intake.report(path)
    if stamps is None:
        _check_clocks(path, intakes)
    return Log(scenario, {each.channel.stream: each.stream for each in intakes}, path, bag.files)


def _check_clocks(path: Path, intakes: list[_Intake]) -> None:
    clocks: dict[str, bag_clocks.TopicClock] = {}
    for intake in intakes:
        topic = intake.channel.topic
        clocks[f"{topic} ({intake.channel.stream})" if topic in clocks else topic] = intake.clock
    if cause := bag_clocks.conflict(clocks):
        raise InputError(f"{path}: {cause}. Choose: {bag_clocks.CHOICE}")
    if cause := bag_clocks.offset(clocks):
        _warn(f"{path}: {cause}. The stamps are used; {bag_clocks.CHOICE}")


def _warn(text: str) -> None:
    warnings.warn(text, DataWarning, stacklevel=2)


class _Intake:
    """Turns one stream's messages into rows, and counts those that it leaves out."""

    def __init__(
        self, scenario: Scenario, channel: Channel, stream: SpooledStream, *, use_header: bool
    ) -> None:
        self.channel, self.stream = channel, stream
        self.clock = bag_clocks.TopicClock()
        self._scenario, source = scenario, channel.source
        self._use_header = use_header and (source is None or source.stamp == "header")
        self._reader = SourceReader(scenario, source, self._note) if source else None
        self._frames = FrameGuard(scenario, None, self._note)
        self._messages = self._rows = 0
        self._counts: Counter[str] = Counter()
        self._texts: dict[str, str] = {}
        self._last: Any = None

    def add(self, message: Any, recorded: int) -> None:
        topic = self.channel.topic
        self._messages += 1
        if message is None:
            self._note("bytes", f"dropped a message of {topic} that is damaged or of another type")
            return
        self._last = message
        stamp = header_stamp(message) if self._use_header else None
        # A simulation's clock does start at zero, and then so does the bag's.
        if stamp == 0 and recorded != 0:
            advice = "`stamp: arrival` or `--stamps bag` takes the time of recording"
            self._note("zero", f"dropped a message of {topic} with a zero stamp; {advice}")
            return
        stamp = recorded if stamp is None else stamp
        self.clock.add(stamp, recorded)
        self.stream.reach(stamp)
        values = self._reader.values(message) if self._reader else self._measurement(message)
        if values is None:
            return
        if not np.isfinite(values).all():
            self._note("nan", f"skipped a NaN or infinite sample of {topic}")
            return
        self._rows += 1
        is_truth = self.channel.stream == "truth"
        self.stream.add(stamp, whole_state(self._scenario, values) if is_truth else values)

    def report(self, path: Path) -> None:
        topic = self.channel.topic
        for kind, key in _MISFITS.items():
            if self._counts[kind] and not self._rows and not self._counts["range"]:
                cause = f"no message in {path} is usable: {self._texts[kind]}"
                cause += _lists(self._last) if kind == "field" else ""
                raise refusal(self._scenario, self.channel.stream, cause, key)
        for kind, text in self._texts.items():
            share = f" ({self._counts[kind]:,} of {self._messages:,} messages)"
            _warn(f"{path}: {text}{share * (kind != 'assumed')}")
        if self.clock.unordered:
            count = f"{self.clock.unordered:,} of {self._messages:,} messages"
            _warn(f"{path}: {topic} is out of order ({count}); they are used by their stamps")
        if not self._messages:
            _warn(f"{path}: {topic} has no messages")

    def _measurement(self, message: Any) -> Array | None:
        topic, values, size = self.channel.topic, message.values, self.channel.size
        if not len(values) and message.last_in_step:  # it only says that no more will come
            return None
        if len(values) != size:
            self._note("size", f"dropped a sample of {topic} with {len(values)} values, not {size}")
            return None
        return values if self._frames.admits(message.header.frame_id, topic) else None

    def _note(self, kind: str, text: str) -> None:
        kind = kind.split()[0]
        self._counts[kind] += 1
        self._texts.setdefault(kind, text)


def _lists(message: Any) -> str:
    """What a path could have picked."""
    parts = [
        f"the names {', '.join(value[:60]) or '(none)'}"
        if name == "name"
        else f"{len(value)} entries in {name}"
        for name, value in vars(message).items()
        if isinstance(value, list | np.ndarray)
    ]
    return f". The last one has {'; '.join(parts)}" if parts else ""
