"""Tables and numbers on the terminal."""

import math

import pytest

from dio_ros.cli.console import table, width_text


@pytest.mark.parametrize(
    ("width", "text"), [(1.2345, "1.23"), (1e-300, "0"), (math.inf, "unbounded"), (math.nan, "-")]
)
def test_widths(width, text):
    assert width_text(width) == text


def test_a_wide_table_goes_on_below_with_its_first_column():
    header, rows = ["agent", "p", "v"], [["a", "1.5", "10"]]
    assert table(header, rows) == "agent    p   v\na      1.5  10"
    assert table(header, rows, limit=12) == "agent    p\na      1.5\n\nagent   v\na      10"
