"""The paper's own results."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import dio_ros as dio
from benchmarks.cases import cases_folder, replay
from benchmarks.report import Figure

PUBLISHED_D_STAR = {"example1": 1, "ring6": 5}
PUBLISHED_RMS = {1: 5.178, 2: 2.798, 3: 2.185, 4: 1.969, 5: 1.727}  # by rounds


def measure() -> Iterator[Figure]:
    for name, published in PUBLISHED_D_STAR.items():
        found = dio.design(dio.load_scenario(name), method="paper").cpdn.d_star
        yield _same(f"{name}: d*", str(found), str(published))
    case = cases_folder() / "authors_ring"
    for rounds, rms in PUBLISHED_RMS.items():
        width = np.sqrt(np.mean(replay(case, "paper", rounds).width ** 2))
        yield _same(f"authors_ring: RMS width with d = {rounds}", f"{width:.3f}", f"{rms:.3f}")


def _same(name: str, found: str, published: str) -> Figure:
    return Figure(name, found, published, found == published, essential=True)
