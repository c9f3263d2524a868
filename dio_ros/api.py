"""The public names, which `dio_ros` itself hands out."""

from dio_ros.agent.agent import Agent
from dio_ros.agent.messages import Estimate, Exchange, Notice, Status
from dio_ros.core.box import Box
from dio_ros.core.design import Design
from dio_ros.core.errors import InputError
from dio_ros.core.model import Outliers, Plant, RangeSensor, Sensor
from dio_ros.core.scenario import AgentSpec, Scenario, Simulation, Timing, Wave
from dio_ros.formats.design_cache import design
from dio_ros.formats.log_folder import read_log
from dio_ros.formats.scenario_file import load_scenario
from dio_ros.sim.faults import Bias, Faults, Kick, Shift, Span
from dio_ros.sim.faulty_network import FaultyNetwork
from dio_ros.sim.network import Network
from dio_ros.sim.plant import simulate

__all__ = [
    "Agent",
    "AgentSpec",
    "Bias",
    "Box",
    "Design",
    "Estimate",
    "Exchange",
    "Faults",
    "FaultyNetwork",
    "InputError",
    "Kick",
    "Network",
    "Notice",
    "Outliers",
    "Plant",
    "RangeSensor",
    "Scenario",
    "Sensor",
    "Shift",
    "Simulation",
    "Span",
    "Status",
    "Timing",
    "Wave",
    "design",
    "load_scenario",
    "read_log",
    "simulate",
]
