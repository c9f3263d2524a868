"""Reads a scenario file. docs/scenario.md describes the format."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from dio_ros.core.box import Array
from dio_ros.core.errors import choices
from dio_ros.core.graph import NAMED_GRAPHS, named_graph
from dio_ros.core.model import Outliers, Plant, RangeSensor, Sensor
from dio_ros.core.scenario import AgentSpec, Scenario, Simulation, Timing, Wave
from dio_ros.formats.fields import Field
from dio_ros.formats.shipped import find_scenario
from dio_ros.formats.yaml_tree import Document

FORMAT_VERSION = 1
Built = TypeVar("Built")
Readers = Mapping[str, Callable[[Field], Any]]

_SENSOR: Readers = {
    "C": Field.matrix,
    "D": Field.matrix,
    "v": Field.bound,
    "outliers": lambda field: _build(
        Outliers, field, {"count": Field.integer, "window": Field.integer}, ("count", "window")
    ),
}
_AGENT: Readers = {"faulty_neighbors": Field.integer, "host": Field.text}
# Ignoring one of these would silently change what the boxes mean.
_UNSUPPORTED_PLANT_KEYS = ("truth", "input")
_UNSUPPORTED_AGENT_KEYS = ("source",)


def load_scenario(scenario: str | Path) -> Scenario:
    """Reads a file, or a shipped scenario by its name. Raises `InputError`."""
    document = Document(find_scenario(scenario))
    top = Field(document, document.root, line=document.root.line)
    _check_version(top.entries().get("version"))
    settings: Readers = {
        "period": Field.number,
        "rounds": lambda field: None if field.text("a number") == "auto" else field.integer(),
        "method": Field.text,
        "frame_id": Field.text,
        "timing": _timing,
        "simulation": _simulation,
    }
    fields = top.keys(("period", "plant", "agents"), ("version", "graph", *list(settings)[1:]))
    plant = _plant(fields["plant"])
    agents = _agents(fields["agents"], fields.get("graph"), plant)
    with top.blamed():
        return Scenario(plant=plant, agents=agents, **_read(fields, settings))


def _check_version(version: Field | None) -> None:
    if version and version.integer() != FORMAT_VERSION:
        raise version.error(f"this release reads version {FORMAT_VERSION}; upgrade dio_ros")


def _read(fields: Mapping[str, Field], readers: Readers) -> dict[str, Any]:
    return {key: read(fields[key]) for key, read in readers.items() if key in fields}


def _build(
    kind: Callable[..., Built], field: Field, readers: Readers, required: Sequence[str] = ()
) -> Built:
    fields = field.keys(required, [key for key in readers if key not in required])
    with field.blamed():
        return kind(**_read(fields, readers))


def _refuse(field: Field, keys: Sequence[str]) -> None:
    for key, entry in field.entries().items():
        if key in keys:
            raise entry.error("this release does not support this key")


def _plant(field: Field) -> Plant:
    _refuse(field, _UNSUPPORTED_PLANT_KEYS)
    readers: Readers = {
        "states": Field.names,
        **dict.fromkeys(("A", "B", "Bu"), Field.matrix),
        **dict.fromkeys(("w", "x0", "u", "limits"), Field.bound),
        "continuous": Field.flag,
    }
    return _build(Plant, field, readers, required=("A", "w", "x0"))


def _timing(field: Field) -> Timing:
    return _build(
        Timing,
        field,
        {
            "sample_wait": Field.number,
            "round_wait": Field.number,
            "clock_skew": Field.number,
            "probation": Field.number,
        },
    )


def _simulation(field: Field) -> Simulation:
    def wave(field: Field) -> Wave:
        return _build(Wave, field, {"frequency": Field.vector, "phase": Field.vector})

    readers: Readers = {"noise": Field.text, "seed": Field.integer, "x0": Field.vector}
    return _build(Simulation, field, {**readers, "w": wave, "v": wave})


def _agents(field: Field, graph: Field | None, plant: Plant) -> dict[str, AgentSpec]:
    entries = field.entries()
    links = _links(graph, list(entries)) if graph else {}
    agents = {}
    for name, entry in entries.items():
        _refuse(entry, _UNSUPPORTED_AGENT_KEYS)
        fields = entry.keys(optional=(*_SENSOR, *_AGENT, "measures", "range", "neighbors"))
        neighbors = fields["neighbors"].names() if "neighbors" in fields else links.get(name, [])
        agents[name] = AgentSpec(
            sensor=_sensor(entry, fields, plant),
            neighbors=tuple(neighbors),
            **_read(fields, _AGENT),
        )
    return agents


def _links(graph: Field, names: list[str]) -> dict[str, list[str]]:
    kind = graph.text()
    if kind not in NAMED_GRAPHS:
        raise graph.error(f"unknown graph '{kind}'; {choices(kind, NAMED_GRAPHS)}")
    graph.document.count(len(names) ** (2 if kind == "complete" else 1), graph.line)
    return named_graph(kind, names) if names else {}


def _sensor(agent: Field, fields: dict[str, Field], plant: Plant) -> Sensor | None:
    parts = _read(fields, _SENSOR)
    kinds = [key for key in ("C", "measures", "range") if key in fields]
    if len(kinds) > 1:
        raise fields[kinds[1]].error(f"give {kinds[0]} or {kinds[1]}, not both")
    if measures := fields.get("measures"):
        parts["C"] = _picks(measures, plant)
    if distance := fields.get("range"):
        if "D" in fields:
            raise fields["D"].error("a range has no D")
        where = distance.keys(("from", "states"))
        parts |= {"C": _picks(where["states"], plant), "origin": where["from"].vector()}
    if not parts:
        return None
    if not kinds:
        raise agent.error(f"has {next(iter(parts))}, but neither C nor measures nor range")
    if "v" not in parts:
        raise agent.error("the key 'v' is missing; `v: 0` says that there is no noise")
    with agent.blamed():
        return RangeSensor(**parts) if distance else Sensor(**parts)


def _picks(field: Field, plant: Plant) -> Array:
    """A row for each of the named states."""
    if not field.items():
        raise field.error("must name at least one state")
    field.document.count(len(field.items()) * plant.n, field.line)
    return np.eye(plant.n)[[_state(item, plant) for item in field.items()]]


def _state(field: Field, plant: Plant) -> int:
    name = field.text()
    if name not in plant.states:
        raise field.error(f"unknown state '{name}'; {choices(name, plant.states)}")
    return plant.states.index(name)
