"""`dio_agents`: several agents' nodes in one process."""

from __future__ import annotations

from collections.abc import Sequence

from rclpy.context import Context
from rclpy.parameter import Parameter

from dio_ros.nodes.agent import TICK, AgentNode
from dio_ros.nodes.base import ScenarioNode


class GroupNode(ScenarioNode):
    """Each agent keeps its own node and topics. They share the design, and one timer."""

    def __init__(
        self, *, context: Context | None = None, parameters: Sequence[Parameter] = ()
    ) -> None:
        super().__init__("dio_agents", context, parameters)
        design = self.load_design("method", "rounds")
        listed = self.text_parameter("agents").replace(",", " ").split()
        names = list(dict.fromkeys(listed or design.scenario.agents))
        for name in names:
            design.scenario.neighbors(name)  # refuses an unknown name
        self.members = [
            AgentNode(context=context, parameters=parameters, member=name, design=design)
            for name in names
        ]
        self.create_steady_timer(TICK, self._tick)

    def _tick(self) -> None:
        for member in self.members:
            member.tick()
