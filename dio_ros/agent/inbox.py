"""What has arrived for steps that are not done yet."""

from __future__ import annotations

from dataclasses import dataclass, field

from dio_ros.agent.messages import Exchange
from dio_ros.core.box import Array
from dio_ros.core.estimator import Sample

MAX_SAMPLES_PER_STEP = 1000


@dataclass
class Inbox:
    """The data of one step."""

    samples: list[Sample] = field(default_factory=list)
    samples_complete: bool = False
    u: Array | None = None  # the ends of the input that leads to this step
    exchanges: dict[tuple[int, str], Exchange] = field(default_factory=dict)  # by round and sender
