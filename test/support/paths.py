"""Where the checkout and the recorded cases are."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CASES = Path(os.environ.get("DIO_ROS_CASES", ROOT.parent / "shared" / "cases"))


def case(name):
    """The folder of a recorded case. They are other people's data, and not in this repository."""
    if not (CASES / name).is_dir():
        pytest.skip(f"the case {name} is not in {CASES}; DIO_ROS_CASES names another folder")
    return CASES / name
