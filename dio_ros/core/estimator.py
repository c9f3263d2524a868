"""What an agent needs from a method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from dio_ros.core.box import Array


class Sample(NamedTuple):
    age: int  # nanoseconds from the sample's stamp to its step's
    values: Array


class Estimator(Protocol):
    """One agent's mathematics. Each step is `advance`, then any `merge`s, then `finish`.

    Those three return False if the data contradicts the bounds; the agent then calls `forget`.
    Boxes are given by their ends, and arrays that were handed out are never changed.
    """

    @property
    def shared(self) -> Array:
        """The bounds to send to the neighbours. The states come first."""

    @property
    def box(self) -> Array:
        """The bounds on the states."""

    def advance(self, samples: Sequence[Sample], u: Array) -> bool:
        """Moves to the next step, at first step 0, by the input `u` that led there."""

    def merge(self, shared: Array) -> bool:
        """Takes in a neighbour's bounds of the same step."""

    def finish(self) -> bool:
        """Makes the most of what the rounds brought."""

    def forget(self) -> None:
        """Drops everything that was known, `x0` too."""
