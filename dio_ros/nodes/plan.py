"""Which nodes run a scenario. The launch files and `dio run` both start what this says."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from pathlib import Path

from dio_ros.core.checks import check_name
from dio_ros.core.design import Design
from dio_ros.core.errors import InputError, choices
from dio_ros.nodes.process import SUPERVISOR_VARIABLE

LOG_LEVELS = ("debug", "info", "warn", "error", "fatal")


@dataclass(frozen=True, kw_only=True)
class PlannedNode:
    executable: str
    name: str
    namespace: str
    log_level: str
    parameters: dict[str, str | bool]
    environment: dict[str, str]

    def ros_arguments(self) -> list[str]:
        """The log level and the parameters, quoted so that ROS guesses no type."""
        arguments = ["--log-level", self.log_level]
        for name, value in self.parameters.items():
            arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        return arguments


def plan_nodes(
    design: Design,
    path: Path,
    *,
    sim: bool = True,
    watchers: int = 0,
    namespace: str = "",
    use_sim_time: bool = False,
    log_level: str = "info",
) -> list[PlannedNode]:
    """`design` is that of the file at `path`, with any overrides applied."""
    namespace = namespace.rstrip("/")
    for token in namespace.removeprefix("/").split("/") if namespace else ():
        check_name(token, ("namespace",))
    if log_level.lower() not in LOG_LEVELS:
        raise InputError(f"unknown log level '{log_level}'; {choices(log_level, LOG_LEVELS)}")
    if not path.is_file():
        raise InputError(f"{path}: each node reads the scenario, so it must be a regular file")

    def node(executable: str, name: str, **parameters: str) -> PlannedNode:
        return PlannedNode(
            executable=executable,
            name=name,
            namespace=namespace,
            log_level=log_level.lower(),
            parameters={
                "scenario": str(path.resolve()),
                "use_sim_time": use_sim_time,
                **parameters,
            },
            environment={SUPERVISOR_VARIABLE: str(os.getpid())},
        )

    for name in design.scenario.agents:
        design.prepare(name)  # once, here: the nodes then find it in the cache
    scenario, simulation = design.scenario, design.scenario.simulation
    settings = {"method": scenario.method, "rounds": str(design.rounds), "watchers": str(watchers)}
    agents = [node("dio_agent", name, **settings) for name in scenario.agents]
    if not sim:
        return [*agents, node("dio_start", "dio_start")]
    return [
        *agents,
        node("plant_sim", "plant_sim", seed=str(simulation.seed), noise=simulation.noise),
    ]
