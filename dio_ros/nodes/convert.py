"""Between the agent's messages and ROS's."""

from __future__ import annotations

from array import array

import numpy as np
from builtin_interfaces.msg import Time
from std_msgs.msg import Header

from dio_ros.agent.messages import Estimate, Exchange, Status
from dio_ros.core.box import Array, Box
from dio_ros.core.scenario import Scenario
from dio_ros.core.timeline import SECOND
from dio_ros.msg import Exchange as ExchangeMessage
from dio_ros.msg import IntervalEstimate, Measurement

_CODES = {status: getattr(IntervalEstimate, f"STATUS_{status.name}") for status in Status}
_STATUSES = {code: status for status, code in _CODES.items()}


def to_time(stamp: int) -> Time:
    return Time(sec=stamp // SECOND, nanosec=stamp % SECOND)


def from_time(time: Time) -> int:
    return int(time.sec * SECOND + time.nanosec)


def to_header(stamp: int, frame_id: str = "") -> Header:
    return Header(stamp=to_time(stamp), frame_id=frame_id)


def to_floats(values: Array) -> array[float]:
    # With field checks on, as on Humble, a message refuses an ndarray.
    return array("d", np.asarray(values, dtype=float).tobytes())


def to_measurement(stamp: int, values: Array, frame_id: str, *, last: bool = False) -> Measurement:
    return Measurement(
        header=to_header(stamp, frame_id), values=to_floats(values), last_in_step=last
    )


def to_exchange(exchange: Exchange) -> ExchangeMessage:
    return ExchangeMessage(
        fingerprint=exchange.fingerprint,
        start=exchange.start,
        step=exchange.step,
        round=exchange.round,
        since=exchange.since,
        run=exchange.run,
        doubt=exchange.doubt,
        ends=to_floats(exchange.ends),
    )


def from_exchange(sender: str, message: ExchangeMessage) -> Exchange:
    return Exchange(
        sender=sender,
        fingerprint=message.fingerprint,
        start=message.start,
        step=message.step,
        round=message.round,
        since=message.since,
        ends=np.array(message.ends),
        run=message.run,
        doubt=message.doubt,
    )


def to_estimate(estimate: Estimate, scenario: Scenario) -> IntervalEstimate:
    return IntervalEstimate(
        header=to_header(estimate.stamp, scenario.frame_id),
        agent=estimate.agent,
        start=to_time(estimate.start),
        step=estimate.step,
        status=_CODES[estimate.status],
        states=list(scenario.plant.states),
        lower=to_floats(estimate.lower),
        upper=to_floats(estimate.upper),
        since=estimate.since,
        run=estimate.run,
        silent=list(estimate.silent),
        suspects=list(estimate.suspects),
    )


def from_estimate(message: IntervalEstimate) -> Estimate:
    return Estimate(
        agent=message.agent,
        start=from_time(message.start),
        step=message.step,
        stamp=from_time(message.header.stamp),
        status=_STATUSES.get(message.status, Status.RECOVERING),
        box=Box(message.lower, message.upper),
        since=message.since,
        silent=tuple(message.silent),
        suspects=tuple(message.suspects),
        run=message.run,
    )


def belongs_to(estimate: Estimate, scenario: Scenario) -> bool:
    sizes = len(estimate.lower), len(estimate.upper)
    return estimate.agent in scenario.agents and sizes == (scenario.plant.n, scenario.plant.n)
