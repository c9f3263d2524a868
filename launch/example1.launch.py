"""Example 1 of the paper: three agents that all hear each other."""

from launch import LaunchDescription

from dio_ros.nodes.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description("example1")
