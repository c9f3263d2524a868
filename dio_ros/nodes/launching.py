"""The plan of nodes as a launch description."""

from __future__ import annotations

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch.utilities.type_utils import coerce_to_type
from launch_ros.actions import Node

from dio_ros.core.errors import InputError
from dio_ros.formats.overrides import load_design
from dio_ros.formats.shipped import find_scenario
from dio_ros.nodes.plan import plan_nodes

ARGUMENTS = {
    "rounds": ("", "Rounds a step: a number or auto. Empty for the scenario's own."),
    "method": ("", "The observer. Empty for the scenario's own."),
    "namespace": ("", "The namespace of all nodes and topics."),
    "use_sim_time": ("false", "Follow /clock."),
    "log_level": ("info", "debug, info, warn, error or fatal."),
    "sim": ("true", "Start plant_sim. With false, your own sensors publish the samples."),
    "seed": ("", "The simulator's seed. Empty for the scenario's own."),
    "noise": ("", "The simulator's noise: uniform, bounds or sinusoid. Empty for the scenario's."),
}


def launch_description(scenario: str | None = None) -> LaunchDescription:
    """Runs `scenario`, or else the one that the launch argument `scenario` names."""
    actions = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    if scenario is None:
        text = "A scenario file, or the name of a shipped one."
        actions.insert(0, DeclareLaunchArgument("scenario", description=text))
    return LaunchDescription([*actions, OpaqueFunction(function=_nodes, args=[scenario])])


def _nodes(context: LaunchContext, scenario: str | None) -> list[Node]:
    def text(name: str) -> str:
        return str(LaunchConfiguration(name).perform(context))

    def flag(name: str) -> bool:
        try:
            return bool(coerce_to_type(text(name), bool))
        except ValueError:
            raise InputError(f"{name}: '{text(name)}' is neither true nor false") from None

    path = find_scenario(scenario or text("scenario"))
    design = load_design(
        path, method=text("method"), rounds=text("rounds"), seed=text("seed"), noise=text("noise")
    )
    plan = plan_nodes(
        design,
        path,
        sim=flag("sim"),
        namespace=text("namespace"),
        use_sim_time=flag("use_sim_time"),
        log_level=text("log_level"),
    )
    return [
        Node(
            package="dio_ros",
            executable=node.executable,
            name=node.name,
            namespace=node.namespace or None,
            ros_arguments=node.ros_arguments(),
            additional_env=node.environment,
            output="screen",
        )
        for node in plan
    ]
