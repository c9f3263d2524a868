"""`dio replay`."""

from __future__ import annotations

import argparse

from dio_ros.cli.designing import ready_design
from dio_ros.cli.results import Results
from dio_ros.formats.log_folder import read_log
from dio_ros.formats.outputs import Outputs
from dio_ros.formats.shipped import find_scenario


def run(options: argparse.Namespace) -> int:
    path = find_scenario(options.scenario)
    design = ready_design(options)
    log = read_log(design.scenario, options.log)
    with Outputs([path, *log.files]) as outputs:
        results = Results(design, options, outputs)
        results.run_in_process(log, len(log), log.start)
        results.compare(log, len(log), log.start)
        results.save_plot()
    return results.report()
