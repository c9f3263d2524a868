"""Example 2 of the paper: six agents in a directed ring, at 100 Hz with one round."""

from launch import LaunchDescription

from dio_ros.nodes.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    return launch_description("ring6")
