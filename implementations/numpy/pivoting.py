"""Choose the unknowns that a time update solves for, so that it loses nothing to a nearly singular Φ.

The step ``X' = Φ X + G w`` has q equations in the unknowns X and w. It is solved for q of them, and the
others are eliminated by triangularisation. Dyer and McReynolds solve for X. But where the step all but
forgets a state, or buries it in noise, that state is the small difference of X' and G w, and digits cancel.
So each equation is solved for its largest term, taking an unknown to be as large as the information on it
allows. That is partial pivoting on the transpose of ``[Φ G]``, and the choice is the same in any units.

A noise input that is solved for changes places with a state that is not. The step then has its usual form,
with other columns in Φ and G.
"""

from typing import NamedTuple

import numpy as np

from ...cases.support.arrays import Array

MOST_GROWTH = 4.0
"""Solving for X is kept while no entry of ``R Φ⁻¹ G`` is more than this many times its noise's own weight."""


class Exchange(NamedTuple):
    """``w[noise] / scale`` takes the place of ``X[state]``. `scale` is a power of two."""

    state: int
    noise: int
    scale: float


def choose_exchanges(Phi: Array, G: Array, R: Array, Rw: Array) -> tuple[Exchange, ...]:
    """The exchanges for one step.

    Args:
        Phi: The transition among the q states that move, (q, q).
        G: How k noise inputs move them, (q, k).
        R: Those states' columns of the information array, (any, q).
        Rw: 1/σ of each noise input, (k,).
    """
    q = len(Phi)
    weights = np.concatenate([np.abs(R).max(axis=0), Rw])
    solved = np.isin(range(len(weights)), eliminate(np.hstack([Phi, G]), weights)[0])
    exchanges = []
    for state, noise in zip(np.flatnonzero(~solved[:q]), np.flatnonzero(solved[q:]), strict=True):
        # `divide` takes each unknown to be about as large as the later state in its place.
        later_sigma = max(1 / weights[state], (np.abs(G[state]) / Rw).max())
        scale = np.ldexp(1.0, -np.frexp(Rw[noise] * later_sigma)[1])
        exchanges.append(Exchange(int(state), int(noise), float(scale)))
    return tuple(exchanges)


def exchange_columns(states: Array, noises: Array, exchanges: tuple[Exchange, ...]) -> tuple[Array, Array]:
    """Copies of the coefficients of X, (any, n), and of w, (any, k), with the exchanges made."""
    new_states = states.copy()
    new_noises = noises.copy()
    for state, noise, scale in exchanges:
        new_states[:, state] = noises[:, noise] * scale
        new_noises[:, noise] = states[:, state]
    return new_states, new_noises


def eliminate(equations: Array, weights: Array) -> tuple[list[int], Array]:
    """Gaussian elimination, with the largest terms as pivots.

    Args:
        equations: Their first columns are those of the unknowns, and any others are carried along.
        weights: The information on each unknown.

    Returns:
        The unknowns that were pivots, and the equation of each as it then stood.
    """
    count = len(weights)
    informed = weights != 0
    sigmas = np.divide(1, weights, out=np.zeros(count), where=informed)
    pivots: list[int] = []
    rows = np.empty(equations.shape)

    # An unknown with no information outweighs all others. It takes the equation where they count least.
    for column in np.flatnonzero(~informed).tolist():
        entries = np.abs(equations[:, column])
        if not entries.any():
            continue
        others = (np.abs(equations[:, :count]) * sigmas).max(axis=1)
        row = int(np.argmax(np.where(entries > 0, entries / others, 0)))
        rows[len(pivots)] = equations[row]
        equations = _eliminated(equations, row, column)
        pivots.append(column)

    while len(equations):
        terms = np.abs(equations[0, :count]) * sigmas
        terms[pivots] = -1
        rows[len(pivots)] = equations[0]
        pivots.append(int(np.argmax(terms)))
        equations = _eliminated(equations, 0, pivots[-1])
    return pivots, rows


def _eliminated(equations: Array, row: int, column: int) -> Array:
    """The other equations, once this one has been used to take an unknown out of them."""
    rest = np.delete(equations, row, axis=0)
    if equations[row, column] != 0:
        rest -= np.outer(rest[:, column] / equations[row, column], equations[row])
    rest[:, column] = 0
    return rest
