"""`dio design`."""

from __future__ import annotations

import argparse
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dio_ros.cli.console import plural, table, width_text
from dio_ros.core.box import Array
from dio_ros.core.design import Design
from dio_ros.core.exact import nearest_floats
from dio_ros.formats.overrides import load_design


def run(options: argparse.Namespace) -> int:
    design = load_design(options.scenario, method=options.method, rounds=options.rounds)
    print(json.dumps(_as_json(design), indent=2) if options.json else _as_text(design))
    return 0 if design.stable else 1


def unbounded_states(design: Design) -> dict[str, list[str]]:
    """The states that each agent has no promise for."""
    states = np.array(design.scenario.plant.states)
    lost = {name: states[np.isinf(widths)].tolist() for name, widths in design.widths.items()}
    return {name: names for name, names in lost.items() if names}


def _as_text(design: Design) -> str:
    scenario, states = design.scenario, design.scenario.plant.states
    widths = [[name, *map(width_text, row)] for name, row in design.widths.items()]
    return "\n\n".join(
        [
            f"{plural(len(scenario.agents), 'agent')}, {plural(len(states), 'state')}, "
            f"period {scenario.period:g} s, method {scenario.method}, "
            f"{plural(design.rounds, 'round')} a step",
            "The paper's gains (rows where both are zero are left out)\n" + _gains_table(design),
            _cpdn_text(design),
            _stability_text(design),
            "Promised worst-case steady width, if no sample or message is lost\n"
            + table(["agent", *states], widths),
        ]
    )


def _gains_table(design: Design) -> str:
    def row_text(row: Array) -> str:
        return "[" + ", ".join(f"{value:.4g}" for value in nearest_floats(row)) + "]"

    rows = []
    for name in design.scenario.sensors:
        gains = design.gains(name)
        for s, state in enumerate(design.scenario.plant.states):
            if gains.L[s].any() or gains.Gamma[s].any():
                norm = width_text(float(gains.row_norms[s]))
                rows.append([name, state, row_text(gains.L[s]), row_text(gains.Gamma[s]), norm])
    return table(["agent", "state", "L", "Gamma", "row norm"], rows)


def _cpdn_text(design: Design) -> str:
    if design.cpdn.holds:
        return f"CPDN holds, with d* = {design.cpdn.d_star}."
    cause = "CPDN fails: no agent in reach has a row norm below 1 for these states."
    return cause + _by_agent("cannot get", design.cpdn.missing)


def _stability_text(design: Design) -> str:
    verdict = "stable" if design.stable else "unstable"
    text = f"Theorem 1: {verdict} with {plural(design.rounds, 'round')}."
    return text + _by_agent("has no steady bound on", unbounded_states(design))


def _by_agent(verb: str, states: Mapping[str, Sequence[str]]) -> str:
    return "".join(f"\n  {name} {verb} {', '.join(names)}" for name, names in states.items())


def _as_json(design: Design) -> dict[str, Any]:
    names = design.graph.names
    agents = {}
    for name, selection in zip(names, design.stability.selection):
        gains = design.gains(name)
        agents[name] = {
            **{
                key: nearest_floats(getattr(gains, key)).tolist()
                for key in ("L", "Gamma", "T", "A_tilde", "row_norms")
            },
            "cpdn_missing": design.cpdn.missing.get(name, []),
            "selection": [names[j] if j >= 0 else None for j in selection],
            "widths": [w if math.isfinite(w) else None for w in design.widths[name].tolist()],
        }
    return {
        "method": design.scenario.method,
        "rounds": design.rounds,
        "states": design.scenario.plant.states,
        "cpdn": design.cpdn.holds,
        "d_star": design.cpdn.d_star,
        "stable": design.stable,
        "agents": agents,
    }
