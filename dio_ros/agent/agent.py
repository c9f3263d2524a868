"""The agent: events in, messages out."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from dio_ros.agent.belief import Belief
from dio_ros.agent.inbox import MAX_SAMPLES_PER_STEP, Inbox
from dio_ros.agent.messages import Estimate, Exchange, Notice, Output
from dio_ros.core.box import Array, Box, ends_of
from dio_ros.core.design import Design
from dio_ros.core.estimator import Sample
from dio_ros.core.timeline import SECOND, nanoseconds

HORIZON = 1000  # steps, beyond the waits, that an agent may lag or that data may lead
MAX_EARLY_EVENTS = 10_000


class Agent:
    """Each `on_...` method takes one event and returns what to send, publish and report.

    Stamps are nanoseconds on a clock that all agents share. Nothing runs before `on_start`,
    or before a neighbour's message tells the start.
    """

    def __init__(self, design: Design, name: str) -> None:
        scenario = design.scenario
        self.name = name
        self.neighbors = scenario.neighbors(name)
        self._design = design
        self._sensor = scenario.agents[name].sensor
        self._inputs = scenario.plant.inputs
        self._unknown_input = scenario.plant.u.ends
        self._sample_wait = nanoseconds(scenario.timing.sample_wait)
        self._round_wait = nanoseconds(scenario.timing.round_wait)
        waits = scenario.timing.sample_wait + design.rounds * scenario.timing.round_wait
        self._horizon = HORIZON + int(waits / scenario.period)
        self._early: deque[Callable[[], list[Output]]] = deque(maxlen=MAX_EARLY_EVENTS)
        self.started = False
        self._reset(0)

    def _reset(self, start: int) -> None:
        self.timeline = self._design.scenario.timeline(start)
        self.step = 0  # the first step without an estimate
        self._round = 0  # 0 while the step waits for its samples
        self._now: int | None = None
        self._belief = Belief(self._design, self.name)
        self._inboxes: defaultdict[int, Inbox] = defaultdict(Inbox)
        self._given_up: set[str] = set()  # neighbours not to wait for until they speak again
        self._missed: set[str] = set()

    def deadline(self, step: int, round_number: int = 0) -> int:
        """When the wait ends for a step's samples (round 0), or for one of its rounds."""
        return self.timeline.end(step) + self._sample_wait + round_number * self._round_wait

    def on_start(self, start: int) -> list[Output]:
        """Step 0 is at `start`, and `x0` holds then. Another `start` begins another run."""
        if self.started and start == self.timeline.start:
            return []
        self.started = True
        self._reset(start)
        early = list(self._early)
        self._early.clear()
        return [output for event in early for output in event()]

    def on_sample(self, stamp: int, values: ArrayLike, last_in_step: bool = False) -> list[Output]:
        """A sample of the agent's own sensor. `last_in_step` spares the wait for more."""
        y = np.array(values, dtype=float, ndmin=1)
        if not self.started:
            self._early.append(partial(self.on_sample, stamp, y, last_in_step))
            return []
        step = self.timeline.sample_step(stamp)
        if notice := self._out_of_time("sample", step):
            return [notice]
        inbox = self._inboxes[step]
        inbox.samples_complete |= last_in_step
        outputs: list[Output] = []
        if notice := _malformed("sample", y, self._sensor.m if self._sensor else 0):
            if y.size or not last_in_step:  # an empty last sample says that no more will come
                outputs.append(notice)
        elif len(inbox.samples) >= MAX_SAMPLES_PER_STEP:
            outputs.append(Notice("flood", f"kept only {MAX_SAMPLES_PER_STEP} samples of a step"))
        elif self._sensor:
            inbox.samples.append(Sample(self.timeline.stamp(step) - stamp, y))
        return self._run(outputs) if last_in_step else outputs

    def on_input(self, stamp: int, values: ArrayLike) -> list[Output]:
        """The known input that acts from the step nearest to `stamp` to the next."""
        u = np.array(values, dtype=float, ndmin=1)
        if not self.started:
            self._early.append(partial(self.on_input, stamp, u))
            return []
        step = self.timeline.nearest_step(stamp) + 1
        if notice := _malformed("input", u, self._inputs) or self._out_of_time("input", step):
            return [notice]
        inbox = self._inboxes[step]
        # If several inputs claim one step, any of them may be the one that acted.
        inbox.u = ends_of(u, u) if inbox.u is None else np.maximum(inbox.u, ends_of(u, u))
        return self._run([])

    def on_exchange(self, message: Exchange) -> list[Output]:
        """A neighbour's bounds. They are used only in the step and round that they belong to."""
        if cause := self._refusal(message):
            return [Notice(f"refused {message.sender}", f"ignoring {message.sender}: {cause}")]
        outputs = [] if self.started else self.on_start(message.start)
        self._given_up.discard(message.sender)
        if self.step <= message.step <= self.step + self._horizon:
            self._inboxes[message.step].exchanges[message.round, message.sender] = message
        return self._run(outputs)

    def on_time(self, now: int) -> list[Output]:
        """The time. This is the only event that ends a wait."""
        if not self.started:
            return []
        self._now = now
        outputs: list[Output] = []
        due = self.timeline.nearest_step(now)
        if due > self.step + self._horizon:
            outputs.append(Notice("behind", f"skipping {due - self.step} steps to catch up"))
            self.step, self._round = due, 0
            self._inboxes.clear()
            self._belief.forget()
        return self._run(outputs)

    def _run(self, outputs: list[Output]) -> list[Output]:
        """Goes on for as long as nothing has to be waited for."""
        while True:
            inbox = self._inboxes[self.step]
            if self._round == 0:
                if not (self._has_local_data(inbox) or self._overdue()):
                    return outputs
                self._update_locally(inbox, outputs)
            else:
                absent = [n for n in self.neighbors if (self._round, n) not in inbox.exchanges]
                if not (self._given_up.issuperset(absent) or self._overdue()):
                    return outputs
                self._intersect(inbox, absent, outputs)
            if self._round < self._design.rounds:
                self._round += 1
                outputs.append(self._exchange())
            else:
                self._finish(outputs)

    def _overdue(self) -> bool:
        return self._now is not None and self._now >= self.deadline(self.step, self._round)

    def _has_local_data(self, inbox: Inbox) -> bool:
        if self._inputs and self.step and inbox.u is None:
            return False
        # Without a sensor, a neighbour's message is the sign that the step has come.
        return inbox.samples_complete or (self._sensor is None and bool(inbox.exchanges))

    def _update_locally(self, inbox: Inbox, outputs: list[Output]) -> None:
        if self._inputs and self.step and inbox.u is None:
            text = f"no input for step {self.step - 1}, so only plant.u bounds it"
            outputs.append(Notice("no input", text))
        self._missed = set()
        u = self._unknown_input if inbox.u is None else inbox.u
        self._belief.advance(self.step, inbox.samples, u)

    def _intersect(self, inbox: Inbox, absent: list[str], outputs: list[Output]) -> None:
        for name in self.neighbors:
            if name not in absent:
                self._belief.merge(inbox.exchanges[self._round, name])
                continue
            self._missed.add(name)
            if name not in self._given_up:
                self._given_up.add(name)
                text = f"{name} was silent in step {self.step}; going on without it"
                outputs.append(Notice(f"silent {name}", text))

    def _exchange(self) -> Exchange:
        return Exchange(
            sender=self.name,
            fingerprint=self._design.fingerprint,
            start=self.timeline.start,
            step=self.step,
            round=self._round,
            since=self._belief.since,
            ends=self._belief.estimator.shared,
        )

    def _finish(self, outputs: list[Output]) -> None:
        belief = self._belief
        status = belief.finish()
        if belief.suspects:
            suspect = belief.suspects[0]
            source = "the samples" if suspect == self.name else f"the box of {suspect}"
            text = f"the bounds were broken: in step {self.step} no state fits {source}"
            outputs.append(Notice("inconsistent", text))
        outputs.append(
            Estimate(
                agent=self.name,
                start=self.timeline.start,
                step=self.step,
                stamp=self.timeline.stamp(self.step),
                status=status,
                box=Box.from_ends(belief.estimator.box),
                since=belief.since,
                silent=tuple(sorted(self._missed)),
                suspects=tuple(belief.suspects),
            )
        )
        del self._inboxes[self.step]
        self.step += 1
        self._round = 0

    def _out_of_time(self, what: str, step: int) -> Notice | None:
        if self.step + (self._round > 0) <= step <= self.step + self._horizon:
            return None
        gap = (self.timeline.stamp(step) - self.timeline.stamp(self.step)) / SECOND
        if gap > 0:
            return Notice(f"future {what}", f"dropped {what} data that is {gap:.3g} s ahead")
        text = f"dropped {what} data that came {abs(gap):.3g} s after its step"
        return Notice(f"late {what}", f"{text}; check timing.sample_wait and use_sim_time")

    def _refusal(self, message: Exchange) -> str | None:
        if message.sender not in self.neighbors:
            return "it is not a neighbour"
        if message.fingerprint != self._design.fingerprint:
            return "it runs another scenario, method or number of rounds"
        if self.started and message.start != self.timeline.start:
            return "its message is from another run"
        if not (
            1 <= message.round <= self._design.rounds
            and message.since <= message.step + 1
            and message.ends.shape == self._belief.estimator.shared.shape
            and message.ends.min() > -np.inf  # false for NaN too
        ):
            return "its message is malformed"
        return None


def _malformed(what: str, values: Array, size: int) -> Notice | None:
    if values.shape != (size,):
        return Notice(f"{what} size", f"dropped {what} data with {values.size} values, not {size}")
    if not np.isfinite(values).all():
        return Notice(f"{what} value", f"dropped {what} data that holds NaN or infinity")
    return None
