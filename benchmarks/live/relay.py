"""One of a ring of bare rclpy relays: `relay NAMESPACE INDEX COUNT RESULT_FILE`.

Each puts one message into the ring and passes on all that it gets, so in a round each relay
receives and sends once. It writes its rounds a second to the file, and relays until it is stopped.
"""

from __future__ import annotations

import sys
import time
from array import array
from contextlib import suppress
from pathlib import Path

import rclpy
from rclpy.executors import ExternalShutdownException
from std_msgs.msg import Float64MultiArray

VALUES = 24  # the two ends of ring6's twelve states
SETTLING = 1.0  # seconds
DURATION = 2.0


def main(namespace: str, index: int, count: int, result: Path) -> None:
    rclpy.init()
    node = rclpy.create_node(f"relay{index}", namespace=namespace)
    publisher = node.create_publisher(Float64MultiArray, f"relay{index}", 100)
    rounds = 0

    def relay(message: Float64MultiArray) -> None:
        nonlocal rounds
        publisher.publish(message)
        rounds += 1

    def spin_for(seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            executor.spin_once(0.1)

    node.create_subscription(Float64MultiArray, f"relay{(index + 1) % count}", relay, 100)
    executor = rclpy.get_global_executor()
    executor.add_node(node)
    while not publisher.get_subscription_count():
        time.sleep(0.01)
    publisher.publish(Float64MultiArray(data=array("d", range(VALUES))))
    while rounds <= count:  # only a closed ring brings more messages than there are relays
        executor.spin_once()
    spin_for(SETTLING)
    rounds, began = 0, time.monotonic()
    spin_for(DURATION)
    result.write_text(f"{rounds / (time.monotonic() - began)}\n")
    executor.spin()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), Path(sys.argv[4]))
