"""The test's own node, on rclpy's stock executor. Import it only once ROS is known to be there."""

import rclpy
from rcl_interfaces.srv import GetParameters
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import parameter_value_to_python
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from dio_ros.msg import Exchange, IntervalEstimate, Measurement
from dio_ros.nodes import convert, topics
from support.ros import TIMEOUT, wait_until


class Probe:
    def __init__(self, namespace, explain=str):
        self._explain = explain
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("probe", namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._clock = self.node.create_publisher(Clock, "/clock", 10)
        self._publishers = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def spin(self):
        self._executor.spin_once(timeout_sec=0.02)

    def wait(self, condition, what, idle=None):
        wait_until(condition, what, idle=idle or self.spin, explain=self._explain)

    def _collect(self, kind, topic, read, qos=topics.STREAM):
        """A list that grows while the probe waits."""
        heard = []
        self.node.create_subscription(kind, topic, lambda message: heard.append(read(message)), qos)
        return heard

    def estimates(self, agents):
        return {
            name: self._collect(IntervalEstimate, topics.estimate(name), convert.from_estimate)
            for name in agents
        }

    def exchanges(self, agent):
        return self._collect(Exchange, topics.exchange(agent), lambda message: message)

    def starts(self):
        return self._collect(
            Header, topics.START, lambda header: convert.from_time(header.stamp), topics.LATCHED
        )

    def wait_for_steps(self, estimates, steps, idle=None):
        self.wait(lambda: min(map(len, estimates.values())) >= steps, f"{steps} steps", idle)

    def connect(self, subscribers):
        """Makes a publisher for each topic, and waits until that many subscribers hear it."""
        for topic in subscribers:
            self._publishers[topic] = self.node.create_publisher(Measurement, topic, topics.STREAM)
        self.wait(
            lambda: all(
                self._publishers[topic].get_subscription_count() >= count
                for topic, count in subscribers.items()
            ),
            f"the subscribers {subscribers}",
        )

    def wait_until_ready(self, agents):
        """An agent listens for the start once nothing that it sends can be lost."""
        start = self.node.resolve_topic_name(topics.START)
        self.wait(
            lambda: (
                {info.node_name for info in self.node.get_subscriptions_info_by_topic(start)}
                >= set(agents)
            ),
            "the agents to be ready",
        )

    def send(self, topic, stamp, values, *, last=False):
        self._publishers[topic].publish(convert.to_measurement(stamp, values, "map", last=last))

    def wait_until_delivered(self):
        for publisher in self._publishers.values():
            assert publisher.wait_for_all_acked(Duration(seconds=TIMEOUT))

    def set_clock(self, stamp):
        self._clock.publish(Clock(clock=convert.to_time(stamp)))

    def parameters(self, node, names):
        client = self.node.create_client(GetParameters, f"{node}/get_parameters")
        self.wait(client.service_is_ready, f"the parameters of {node}")
        calls = []

        def ask():  # again and again: DDS drops a reply that is sent before discovery ends
            calls.append(client.call_async(GetParameters.Request(names=names)))
            self._executor.spin_until_future_complete(calls[-1], timeout_sec=2)

        self.wait(lambda: any(call.done() for call in calls), f"a reply from {node}", ask)
        values = next(call for call in calls if call.done()).result().values
        return dict(zip(names, map(parameter_value_to_python, values)))
