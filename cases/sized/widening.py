"""Enlarge an orbit or a textbook problem to a larger size, and keep what makes it hard.

The added states have a prior, and dynamics and noise of their own if the problem has steps. Every row sees
them, at the level of its own σ, as it would see a bias. An added row is a second, poorer sensor beside one of
the problem's own.
"""

from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from ..case import Case
from ..synthetic import near_identity, positive, signed
from .portable import PortableGenerator
from .recipe import require, require_affordable
from .size import Size

_TEXTBOOK_PROBLEMS = (
    "lauchli-*",
    "bierman-epsilon-*",
    "nearly-equal-rows-*",
    "parallel-*",
    "redundant-sensors-*",
    "tight-difference-*",
    "exact-after-wide-prior-*",
    "exact-beside-small-variance-*",
)
_ORBITS = (
    "asteroid-angles-only",
    "deep-space-cruise",
    "geostationary-range-only",
    "gnss-positioning",
    "loose-prior-precise-data",
    "low-orbit-short-arc",
    "mars-approach",
    "mercury-flyby",
    "orbit-manoeuvre",
    "point-positioning-resets",
    "short-time-constants",
    "warm-start-*",
    "wide-time-constants",
    "wide-weights",
    "zero-declination-doppler",
)
_POORER = 4
"""The σ of an added row, over that of the row beside which it stands."""


def can_be_widened(name: str) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in (*_TEXTBOOK_PROBLEMS, *_ORBITS))


def widened(case: Case, size: Size) -> Case:
    """`case`, which has independent rows and no known input, at a `size` that is no smaller than its own.

    Its true statistics, if it has any, are left out.
    """
    states = size.states or case.n
    require(states >= case.n)
    require_affordable(case.n_epochs, states, size.rows or 0)
    rng = PortableGenerator(size.name_of(case.name))
    case = case.replace(actual_R0=None, actual_sigma=None, actual_Rw=None)
    if size.rows is not None:
        case = _with_rows(case, size.rows, rng)
    return _with_more_states(case, states - case.n, rng) if states > case.n else case


def _with_rows(case: Case, m: int, rng: PortableGenerator) -> Case:
    """With `m` rows in each epoch that has any. If the state is constant, a crowded epoch becomes several."""
    epochs = []
    for j in range(case.n_epochs):
        rows = np.arange(len(case.z))[case.rows(j)]
        require(len(rows) <= m or case.Rw is None)
        epochs += np.split(rows, range(m, len(rows), m))
    sources = []
    is_added = []
    for rows in filter(len, epochs):
        noisy = rows[case.sigma[rows] > 0]
        require(len(noisy) > 0)
        sources += [*rows, *np.resize(noisy, m - len(rows))]
        is_added += [False] * len(rows) + [True] * (m - len(rows))
    sigma = case.sigma[sources] * np.where(is_added, _POORER, 1)
    z = case.z[sources] + sigma * signed(rng, len(sigma)) * is_added
    epoch = np.repeat([j for j, rows in enumerate(epochs) if len(rows)], m)
    return case.replace(A=case.A[sources], z=z, sigma=sigma, epoch=epoch, n_epochs=len(epochs))


def _with_more_states(case: Case, count: int, rng: PortableGenerator) -> Case:
    """The added states are p in epoch-state dynamics, and else x. They come first among those."""
    n = case.n + count
    first = 0 if case.M is not None else case.n_p
    added = np.arange(first, first + count)
    own = np.delete(np.arange(n), added)
    steps = case.n_epochs - 1
    old = case.arrays()

    keys: dict[str, Any] = {"R0": np.zeros((n, n)), "z0": np.zeros(n), "A": np.zeros((len(case.z), n))}
    keys["R0"][np.ix_(own, own)] = case.R0
    keys["R0"][added, added] = positive(rng, count)
    keys["z0"][own] = case.z0
    keys["z0"][added] = signed(rng, count)
    keys["A"][:, own] = case.A
    keys["A"][:, added] = case.sigma[:, None] * signed(rng, len(case.z), count) / count
    names = [f"added-{k}" for k in range(count)]
    keys["parameters"] = [*case.parameters[:first], *names, *case.parameters[first:]]
    keys |= {"n_p": case.n_p + count} if case.M is not None else {"n_x": case.n_x + count}

    if case.M is not None:
        keys["M"] = np.hstack([rng.uniform(0.5, 0.95, (steps, count)), case.M])
        keys["Vp"] = np.concatenate([np.zeros((steps, case.n_x, count)), old["Vp"]], axis=2)
    if case.Phi is not None:
        keys["Phi"] = np.zeros((steps, n, n))
        keys["Phi"][:, own[:, None], own] = case.Phi
        keys["Phi"][:, added[:, None], added] = 0.6 * near_identity(rng, count)
        keys["G"] = np.zeros((steps, n, count + old["G"].shape[2]))
        keys["G"][:, own, count:] = case.G
        keys["G"][:, added, :count] = near_identity(rng, count)
    if case.Rw is not None:
        keys["Rw"] = np.hstack([2 * positive(rng, steps, count), case.Rw])
        keys["zw"] = np.hstack([np.zeros((steps, count)), old["zw"]])
    return case.replace(**keys)
