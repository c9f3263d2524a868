"""`--from` and `--until`: a stretch of a log."""

from __future__ import annotations

import argparse
import re
from typing import NamedTuple

_NUMBER = r"([0-9]{1,12}\.?[0-9]{0,12}|\.[0-9]{1,12})"
_FORMS = "seconds like 30 or 0.5s, or a share of the log like 50%, 1/2 or 0.5"


class Moment(NamedTuple):
    value: float
    is_share: bool

    def step(self, steps: int, period: float) -> int:
        return round(self.value * steps if self.is_share else self.value / period)


def add_options(parser: argparse.ArgumentParser) -> None:
    text = f"skip the log before this: {_FORMS}".replace("%", "%%")
    parser.add_argument("--from", dest="begin", type=_moment, metavar="T", help=text)
    parser.add_argument("--until", dest="end", type=_moment, metavar="T", help="skip it after this")


def _moment(text: str) -> Moment:
    if match := re.fullmatch(rf"{_NUMBER} ?(s|%|/ ?([1-9][0-9]{{0,8}}))?", text.strip()):
        value, unit = float(match[1]), match[2]
        if unit == "s" or (not unit and value >= 1):
            return Moment(value, is_share=False)
        if (share := value / (100 if unit == "%" else int(match[3] or 1))) <= 1:
            return Moment(share, is_share=True)
    raise argparse.ArgumentTypeError(f"'{text}' is not {_FORMS}")
