"""The topics' names, relative to the nodes' namespace, and their quality of service."""

from __future__ import annotations

from rclpy.qos import DurabilityPolicy, QoSProfile

INPUT = "plant/input"
START = "plant/start"
STATE = "plant/state"

STREAM = QoSProfile(depth=1000)  # reliable, and deep enough to ride out a stalled process
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def measurement(agent: str) -> str:
    return f"{agent}/measurement"


def exchange(agent: str) -> str:
    return f"{agent}/exchange"


def estimate(agent: str) -> str:
    return f"{agent}/estimate"
