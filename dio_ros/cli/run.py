"""`dio run`."""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable

from dio_ros.cli.console import Progress, plural, warn
from dio_ros.cli.designing import ready_design
from dio_ros.cli.results import Results
from dio_ros.core.errors import InputError
from dio_ros.formats.outputs import Outputs
from dio_ros.formats.shipped import find_scenario
from dio_ros.nodes.plan import PlannedNode, plan_nodes
from dio_ros.nodes.process import StopSignals
from dio_ros.nodes.ros import require_ros, ros_session
from dio_ros.nodes.supervisor import Supervisor
from dio_ros.sim.plant import simulate

START_TIMEOUT = 90.0  # seconds for the first estimate of a simulated run with a duration


def run(options: argparse.Namespace) -> int:
    path = find_scenario(options.scenario)
    design = ready_design(options)
    require_ros()
    if options.sim is None:
        options.sim = not design.scenario.sources
    if options.compare and not options.sim:
        raise InputError("--compare needs the simulator; record a log and use `dio replay`")
    plan = plan_nodes(
        design,
        path,
        sim=options.sim,
        watchers=1,
        namespace=options.namespace,
        use_sim_time=options.use_sim_time,
        log_level=options.log_level,
        host=options.host,
        processes=options.processes,
        markers=options.markers,
        viewers=options.viewers,
    )
    stop = StopSignals()
    try:
        with Outputs([path]) as outputs:
            results = Results(design, options, outputs)
            _watch(plan, results, options, lambda: stop.received)
            if not results.history.steps:
                raise _NothingHeardError
            steps = results.history.last_step + 1
            results.compare(simulate(design.scenario, steps), steps)  # the same seed, the same data
            results.save_plot()
        return results.report()
    except _NothingHeardError:
        if options.sim and not stop.received:
            raise InputError("no agent published an estimate; see the nodes' messages") from None
        print("No agent published an estimate, so no file was written.")
        return 0
    finally:
        stop.restore()


class _NothingHeardError(Exception):
    pass


def _watch(
    plan: list[PlannedNode], results: Results, options: argparse.Namespace, stop: Callable[[], bool]
) -> None:
    from dio_ros.nodes.monitor import MonitorNode

    history, duration = results.history, options.duration or math.inf
    with ros_session([]) as spinner:
        monitor = MonitorNode(
            history.scenario,
            results.add,
            namespace=plan[0].namespace,
            context=spinner.context,
            use_sources=not options.sim,
        )
        spinner.add_node(monitor)
        with Supervisor(plan) as supervisor, Progress(seconds_between_lines=1) as progress:
            launched = began = time.monotonic()

            def status() -> str:
                if not monitor.heard:
                    return f"starting {plural(len(plan), 'node')} ..."
                misses = (
                    f"{history.misses:,} misses, {plural(history.contradictions, 'contradiction')}"
                )
                return (
                    f"{time.monotonic() - began:5.1f} s: {plural(history.steps, 'step')}, {misses}"
                )

            while not stop() and time.monotonic() - began < duration and supervisor.processes:
                spinner.spin_once()
                waited = time.monotonic() - launched
                if options.sim and not monitor.heard and waited < START_TIMEOUT:
                    began = time.monotonic()  # the duration counts from the first estimate
                for name, code in supervisor.newly_ended().items():
                    if code == 2:
                        raise InputError(f"{name} stopped on bad input; see its message above")
                    warn(f"{name} ended with status {code}; the other nodes go on")
                progress.show(status)
        monitor.finish()
