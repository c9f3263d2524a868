"""Starts a plan's nodes as processes, and makes sure that they end."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from dio_ros.nodes.plan import PlannedNode

GRACE = 10.0  # seconds for the nodes to end by themselves


class Supervisor:
    def __init__(self, plan: Sequence[PlannedNode]) -> None:
        self._plan = plan
        self.processes: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Supervisor:
        try:
            for node in self._plan:
                self.processes[node.name] = _start(node)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes.values():
            process.terminate()
        deadline = time.monotonic() + GRACE
        for process in self.processes.values():
            try:
                process.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def newly_ended(self) -> dict[str, int]:
        """The exit status of each node that ended since the last call."""
        ended = {name: p.returncode for name, p in self.processes.items() if p.poll() is not None}
        for name in ended:
            del self.processes[name]
        return ended


def _start(node: PlannedNode) -> subprocess.Popen[bytes]:
    names = ["-r", f"__node:={node.name}", "-r", f"__ns:=/{node.namespace.lstrip('/')}"]
    command = [sys.executable, "-m", "dio_ros.nodes", node.executable]
    return subprocess.Popen(
        [*command, "--ros-args", *names, *node.ros_arguments()],
        env={**os.environ, **node.environment},
        cwd=Path(__file__).parents[2],  # `-m` then finds this very copy of the package
        stdin=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C reaches only the supervisor, which ends them in order
    )
