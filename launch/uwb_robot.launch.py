"""A simulated robot among six UWB anchors."""

from launch import LaunchDescription

from dio_ros.nodes.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description("uwb_robot")
