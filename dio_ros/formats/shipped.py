"""The scenarios that come with the package."""

from __future__ import annotations

import os
from pathlib import Path

from dio_ros.core.errors import InputError


def shipped_scenarios() -> dict[str, Path]:
    package = Path(__file__).resolve().parents[1]
    installed, checkout = package / "config", package.parent / "config"
    folder = installed if installed.is_dir() else checkout
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_scenario(scenario: str | Path) -> Path:
    """A file's path, or the path of the shipped scenario of that name."""
    path = Path(os.path.expanduser(scenario))
    shipped = shipped_scenarios()
    name = str(scenario).removesuffix(".yaml")
    if name in shipped and not os.path.isfile(path):
        return shipped[name]
    if not os.path.exists(path):
        raise InputError(
            f"{scenario}: no such file; the shipped scenarios are {', '.join(shipped)}"
        )
    return path
