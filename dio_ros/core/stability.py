"""Theorem 1, decided by policy iteration, and the steady widths. See docs/method.md."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dio_ros.core.box import Array

_GIVE_UP = 1e200  # the width of an entry that has found no row yet
_PROGRESS = 1 - 1e-11  # a smaller gain than this is rounding


@dataclass(frozen=True)
class Stability:
    """Arrays with one row for each agent and one column for each state.

    `selection` is the paper's `H*`: the agent whose row keeps that entry stable, or -1 if none
    does. `widths` is the worst-case steady width, and infinite where none is promised.
    """

    selection: Array
    widths: Array

    @property
    def stable(self) -> bool:
        return bool((self.selection >= 0).all())


def analyse(A_abs: Array, noise_width: Array, reach: Array) -> Stability:
    """`A_abs[j]` is agent j's `|A_tilde|`; `reach[i, j]` says whether its box gets to agent i."""
    _, selection = _least_widths(A_abs, np.ones_like(noise_width), reach)
    widths, _ = _least_widths(A_abs, noise_width, reach)
    return Stability(selection, np.where(selection >= 0, widths, np.inf))


def _least_widths(A_abs: Array, noise: Array, reach: Array) -> tuple[Array, Array]:
    """The solution of `e[i] = min(A_abs[j] @ e[j] + noise[j] for j in reach of i)`."""
    noise = np.minimum(noise, _GIVE_UP)
    sources = [np.flatnonzero(row) for row in reach]
    policy = np.full(noise.shape, -1)
    widths = np.full(noise.shape, _GIVE_UP)
    seen = set()
    while (key := hash(policy.tobytes())) not in seen:  # a repeat ends it, whatever rounding does
        seen.add(key)
        widths = _evaluate(A_abs, noise, policy)
        offers = np.einsum("jst,jt->js", A_abs, widths) + noise
        best = np.array([heard[offers[heard].argmin(axis=0)] for heard in sources])
        better = np.take_along_axis(offers, best, axis=0) < _PROGRESS * widths
        policy = np.where(better, best, policy)
    # An entry counts only if nothing that it leans on has given up.
    lost = (policy < 0) | (np.take_along_axis(noise, policy, axis=0) >= _GIVE_UP)
    weights, _ = _system(A_abs, noise, policy)
    while (more := (weights @ lost.ravel() > 0).reshape(lost.shape) & ~lost).any():
        lost |= more
    return np.where(lost, np.inf, widths), np.where(lost, -1, policy)


def _system(A_abs: Array, noise: Array, policy: Array) -> tuple[sparse.csc_matrix, Array]:
    n = policy.shape[1]
    entries = np.flatnonzero(policy >= 0)
    agents, states = policy.ravel()[entries], entries % n
    rows = A_abs[agents, states]
    which, columns = np.nonzero(rows)
    weights = sparse.csc_matrix(
        (rows[which, columns], (entries[which], agents[which] * n + columns)), (policy.size,) * 2
    )
    constant = np.full(policy.size, _GIVE_UP)
    constant[entries] = noise[agents, states]
    return weights, constant


def _evaluate(A_abs: Array, noise: Array, policy: Array) -> Array:
    weights, constant = _system(A_abs, noise, policy)
    # Diagonal pivots keep this M-matrix free of cancellation, so 1e200 cannot leak into the rest.
    factors = splu(
        sparse.identity(policy.size, format="csc") - weights,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    return np.asarray(factors.solve(constant)).reshape(policy.shape)
