"""One node's process: what it refuses, and how it ends."""

import os
import signal

import pytest

from support.ros import wait_until
from support.ros_scenarios import SOLO, write

pytest_plugins = ["support.ros_fixtures"]
pytestmark = pytest.mark.ros

AGENT = "dio_agent -p scenario:=scenario.yaml -p agent:=front"
BAD = [
    ("dio_agent", "'scenario' is missing"),
    ("dio_start -p scenario:=nowhere.yaml", "nowhere.yaml: no such file"),
    ("dio_agent -p scenario:=scenario.yaml -p agent:=frnt", "no agent 'frnt'"),
    (f"{AGENT} -p rounds:=1.5", "rounds"),
    (f"{AGENT} -p use_sim_time:=maybe", "use_sim_time"),
    (f"{AGENT} --no-such-flag", "--no-such-flag"),
    ("plant_sim -p scenario:=scenario.yaml -p steps:=-1", "steps: '-1'"),
    ("no_such_node", "name a node"),
]


@pytest.mark.parametrize(("command", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_bad_input_exits_with_2_and_names_the_cause(ros, command, cause):
    write(ros.folder, SOLO)
    node = ros.node(*command.split())
    assert node.finish() == 2
    assert cause in node.output


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl_c", "sigterm"])
def test_repeated_signals_end_a_node_quietly(ros, number):
    write(ros.folder, SOLO)
    node = ros.node(*AGENT.split(), "-p", "rounds:=2.0")
    wait_until(lambda: "rounds 2," in node.output, "the node", explain=ros.output)

    def signal_until_ended():
        os.kill(node.pid, number)
        return node.poll() is not None

    wait_until(signal_until_ended, "the node to end", explain=ros.output)
    assert node.finish() == 0


def test_a_path_with_odd_characters_reaches_the_node(ros):
    folder = ros.folder / 'it\'s "a" := [b] #1 é\\'
    folder.mkdir()
    node = ros.start_plan(write(folder, SOLO), only=["front"])["front"]
    wait_until(lambda: "listening to" in node.output or node.poll() is not None, "the node")
    assert node.poll() is None, node.output
