"""A lean executor for this package's nodes.

rclpy's own builds a wait set of every service, event and guard, and a task, for each message.
That costs several times what an agent's step does. This one waits on subscriptions and timers
alone, and gives rclpy's executor a turn now and then for the rest.
"""

from __future__ import annotations

import itertools
import time
from contextlib import suppress

from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.subscription import Subscription

LONGEST_WAIT = 100_000_000  # nanoseconds; a wait does not notice signals
CHORE_INTERVAL = 0.5  # seconds between turns for services and events
LONGEST_RUSH = 1.0  # seconds of messages, so that a flood cannot starve the timers
BACKLOG = 2  # messages from one topic, after which all topics take turns


class Spinner:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._executor = SingleThreadedExecutor(context=context)
        self._nodes: list[Node] = []
        self._wait_sets: dict[tuple[int, int], rclpy_implementation.WaitSet] = {}
        self._next_chores = 0.0

    def add_node(self, node: Node) -> None:
        self._nodes.append(node)
        self._executor.add_node(node)

    def spin_once(self) -> None:
        """Waits briefly for work, then does all of it: messages first, so that none looks late."""
        subscriptions = [each for node in self._nodes for each in node.subscriptions]
        timers = [each for node in self._nodes for each in node.timers]
        sizes = len(subscriptions), len(timers)
        if sizes not in self._wait_sets:
            self._wait_sets[sizes] = rclpy_implementation.WaitSet(
                sizes[0], 0, sizes[1], 0, 0, 0, self.context.handle
            )
        wait_set = self._wait_sets[sizes]
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for timer in timers:
            wait_set.add_timer(timer.handle)
        wait_set.wait(LONGEST_WAIT)
        ready = set(wait_set.get_ready_entities("subscription"))
        busy = [each for each in subscriptions if each.handle.pointer in ready]
        began = time.monotonic()
        for turn in itertools.count():
            if not sum(map(_take_one, busy)) or time.monotonic() - began > LONGEST_RUSH:
                break
            if turn == BACKLOG:
                busy = subscriptions  # a slow node may never get to the end of one queue
        # Only timers may destroy subscriptions, since the loop above holds on to them.
        for timer in timers:
            if timer.handle.is_timer_ready():
                timer.handle.call_timer()
                timer.callback()
        if time.monotonic() >= self._next_chores:
            self._do_chores()

    def close(self) -> None:
        self._wait_sets.clear()
        self._executor.shutdown()
        for node in self._nodes:
            node.destroy_node()

    def _do_chores(self) -> None:
        with suppress(TimeoutException):
            for _ in range(10):
                task, _, _ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                task()
                task.result()  # raises what the callback raised
        self._next_chores = time.monotonic() + CHORE_INTERVAL


def _take_one(subscription: Subscription) -> bool:
    taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    if taken is not None:
        subscription.callback(*(taken if hasattr(subscription, "wants_info") else taken[:1]))
    return taken is not None
