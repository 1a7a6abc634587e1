"""Seeded, well-conditioned problems of any structure, and the same problems in other units."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .case import Case
from .shapes import Array

Dynamics = Literal["constant", "epoch-state", "general"]
Prior = Literal["diagonal", "dense", "singular", "none"]


def synthetic_case(
    seed: int,
    *,
    n_p: int = 0,
    n_x: int = 2,
    n_y: int = 0,
    rows: tuple[int, ...] = (2, 2, 2),
    dynamics: Dynamics = "general",
    prior: Prior = "diagonal",
    n_w: int | None = None,
    n_d: int | None = None,
    n_white: int = 0,
    noise_mean: bool = False,
    correlated: bool = False,
    actual: bool = False,
    **labels: Any,
) -> Case:
    """A problem in which every number is of order one and varies with time.

    `rows` counts each epoch's measurements. General dynamics have `n_w` noise inputs (default: one per
    state of p and x). In epoch-state dynamics the first `n_d` of p drive x (default: all) and the last
    `n_white` are white. A singular prior leaves the first half of the state free. With too few rows and
    a singular prior or none, the state may never be determined.
    """
    rng = np.random.default_rng(seed)
    n, q, steps, m = n_p + n_x + n_y, n_p + n_x, len(rows) - 1, sum(rows)
    keys: dict[str, Any] = {"n_p": n_p, "n_x": n_x, "n_y": n_y, "n_epochs": len(rows)}
    keys |= {"A": _signed(rng, m, n), "z": 2 * _signed(rng, m), "sigma": _positive(rng, m)}
    keys["epoch"] = np.repeat(np.arange(len(rows)), rows)
    R0 = np.diag(_positive(rng, n)) if prior == "diagonal" else _near_identity(rng, n) * _positive(rng, n)
    free = {"none": n, "singular": (n + 1) // 2}.get(prior, 0)
    R0[:free] = R0[:, :free] = 0
    keys |= {"R0": R0, "z0": _signed(rng, n) * R0.any(axis=1)}
    if correlated and m:
        keys["corr"] = np.vstack([np.pad(_correlation(rng, k), ((0, 0), (0, max(rows) - k))) for k in rows])
    if dynamics == "epoch-state":
        n_w = n_p
        keys["M"] = rng.uniform(0.5, 0.95, (steps, n_p)) * (np.arange(n_p) < n_p - n_white)
        keys["Vp"] = _signed(rng, steps, n_x, n_p) * (np.arange(n_p) < (n_p if n_d is None else n_d)) / 2
    elif dynamics == "general":
        n_w = q if n_w is None else n_w
        keys["Phi"] = np.array([_near_identity(rng, n) for _ in range(steps)]).reshape(steps, n, n)
        keys["Phi"][:, q:] = np.eye(n)[q:]
        keys["G"] = (np.eye(n, n_w) + _signed(rng, steps, n, n_w) / 3) * (np.arange(n) < q)[:, None]
    if dynamics != "constant" and n_w is not None:
        keys |= {"Rw": 2 * _positive(rng, steps, n_w), "zw": _signed(rng, steps, n_w) * noise_mean}
    if actual:
        keys["actual_R0"] = _near_identity(rng, n) * _positive(rng, n)
        keys["actual_sigma"] = _positive(rng, m)
        if "Rw" in keys:
            keys["actual_Rw"] = _positive(rng, *keys["Rw"].shape)
    return Case(**keys, **labels)


def rescaled(case: Case, states: ArrayLike = 0, rows: ArrayLike = 0, **labels: Any) -> Case:
    """The same problem with state i multiplied by ``2**states[i]`` and row i by ``2**rows[i]``, exactly."""
    d = np.ldexp(np.ones(case.n), np.asarray(states))
    r = np.ldexp(np.ones(len(case.z)), np.asarray(rows))
    d_p, d_x = d[: case.n_p], d[case.n_p : case.q]
    d_w = d_p if case.M is not None else 1.0
    factors = {"R0": 1 / d, "actual_R0": 1 / d, "A": r[:, None] / d, "z": r, "sigma": r, "actual_sigma": r}
    factors |= {"Vp": d_x[:, None] / d_p, "Phi": d[:, None] / d, "G": d[:, None]}
    factors |= {"Rw": 1 / d_w, "actual_Rw": 1 / d_w}
    changed = {key: array * factors[key] for key, array in case.arrays().items() if key in factors}
    return case.replace(**changed, **labels)


def with_special_transitions(case: Case, kinds: list[int]) -> Case:
    """The case with each step of one kind: 0 the identity, 1 signs changed, 2 growth, 3 a zero diagonal.

    In epoch-state dynamics this is done to M, whose last kind is 1/2 so as to keep the state determined.
    """
    if case.M is not None:
        return case.replace(M=np.outer(np.take([1, -0.75, 1.25, 0.5], kinds), np.ones(case.n_p)))
    if case.Phi is None:
        return case
    Phi, same = np.tile(np.eye(case.n), (len(kinds), 1, 1)), np.eye(case.q)
    options = [same, same * (-1.0) ** np.arange(1, case.q + 1), 1.25 * same, np.roll(same, 1, axis=0)]
    Phi[:, : case.q, : case.q] = np.take(options, kinds, axis=0)
    return case.replace(Phi=Phi)


def _positive(rng: np.random.Generator, *shape: int) -> Array:
    return rng.uniform(0.5, 1.5, shape)


def _signed(rng: np.random.Generator, *shape: int) -> Array:
    """Entries kept away from zero, so that no term is too small for its omission to show."""
    return rng.uniform(0.3, 1.3, shape) * rng.choice([-1.0, 1.0], shape)


def _near_identity(rng: np.random.Generator, n: int) -> Array:
    """Dense, unsymmetric and diagonally dominant."""
    return np.eye(n) + _signed(rng, n, n) / (2 * n)


def _correlation(rng: np.random.Generator, k: int) -> Array:
    loading = 0.55 * _signed(rng, k)
    return np.where(np.eye(k, dtype=bool), 1.0, np.outer(loading, loading))
