"""Seeded, well-conditioned problems of any structure, and the same problems in other units."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case
from ..support.arrays import Array

Dynamics = Literal["constant", "epoch-state", "general"]
Prior = Literal["diagonal", "dense", "singular", "none"]
Seed = int | np.random.Generator


def synthetic_case(
    seed: Seed,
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

    With too few rows and a singular prior or none, the state may never be determined.

    Args:
        seed: Fixes the numbers.
        n_p, n_x, n_y: The numbers of coloured noise states, dynamic states and constant parameters.
        rows: The number of measurements at each epoch.
        dynamics: The form of the dynamics.
        prior: The form of `R0`. A singular prior leaves the first half of the state free.
        n_w: In general dynamics, the number of noise inputs. The default is one for each p and x.
        n_d: In epoch-state dynamics, the first `n_d` of p drive x. The default is all.
        n_white: In epoch-state dynamics, the last `n_white` of p are white.
        noise_mean: Whether the process noise has a mean.
        correlated: Whether each epoch's measurement errors are correlated.
        actual: Whether there are true statistics that differ from the assumed ones.
        **labels: The case's `name`, `description`, `tier` or `parameters`.
    """
    # The order of the draws fixes the library's numbers.
    rng = np.random.default_rng(seed)
    n = n_p + n_x + n_y
    m = sum(rows)
    steps = len(rows) - 1
    keys: dict[str, Any] = {"n_p": n_p, "n_x": n_x, "n_y": n_y, "n_epochs": len(rows)}
    keys |= {"A": signed(rng, m, n), "z": 2 * signed(rng, m), "sigma": positive(rng, m)}
    keys["epoch"] = np.repeat(np.arange(len(rows)), rows)
    keys |= _prior(rng, n, prior)
    if correlated and m:
        keys["corr"] = correlations(rng, rows)
    if dynamics == "epoch-state":
        is_coloured = np.arange(n_p) < n_p - n_white
        drives_x = np.arange(n_p) < (n_p if n_d is None else n_d)
        keys["M"] = rng.uniform(0.5, 0.95, (steps, n_p)) * is_coloured
        keys["Vp"] = signed(rng, steps, n_x, n_p) * drives_x / 2
        keys |= _process_noise(rng, steps, n_p, noise_mean)
    elif dynamics == "general":
        n_w = n_p + n_x if n_w is None else n_w
        keys |= _general_dynamics(rng, steps, n, n_p + n_x, n_w)
        keys |= _process_noise(rng, steps, n_w, noise_mean)
    if actual:
        keys["actual_R0"] = near_identity(rng, n) * positive(rng, n)
        keys["actual_sigma"] = positive(rng, m)
        if "Rw" in keys:
            keys["actual_Rw"] = positive(rng, *keys["Rw"].shape)
    return Case(**keys, **labels)


def rescaled(case: Case, states: ArrayLike = 0, rows: ArrayLike = 0, **labels: Any) -> Case:
    """The same problem in other units. The factors are powers of two, so nothing is rounded.

    Args:
        case: The problem.
        states: n whole numbers, or one for all. State i is multiplied by ``2**states[i]``.
        rows: m whole numbers, or one for all. Measurement row i is multiplied by ``2**rows[i]``.
        **labels: A new `name`, `description`, `tier` or `parameters`.
    """
    state_scale = np.ldexp(np.ones(case.n), np.asarray(states))
    row_scale = np.ldexp(np.ones(len(case.z)), np.asarray(rows))
    p_scale = state_scale[: case.n_p]
    x_scale = state_scale[case.n_p : case.q]
    noise_scale = p_scale if case.M is not None else 1.0
    factors = {
        "R0": 1 / state_scale,
        "actual_R0": 1 / state_scale,
        "A": row_scale[:, None] / state_scale,
        "z": row_scale,
        "sigma": row_scale,
        "actual_sigma": row_scale,
        "Vp": x_scale[:, None] / p_scale,
        "Phi": state_scale[:, None] / state_scale,
        "G": state_scale[:, None],
        "offset": state_scale,
        "Rw": 1 / noise_scale,
        "actual_Rw": 1 / noise_scale,
    }
    changed = {key: array * factors[key] for key, array in case.arrays().items() if key in factors}
    return case.replace(**changed, **labels)


def with_special_transitions(case: Case, kinds: list[int]) -> Case:
    """A case with its transitions replaced by ones that real models have and random ones do not.

    Args:
        case: The problem. One with a constant state is returned as it is.
        kinds: N−1, one for each step: 0 the identity, 1 signs changed, 2 growth, 3 a zero diagonal.
            In epoch-state dynamics this is done to M, whose last kind is 1/2, to keep the state determined.
    """
    if case.M is not None:
        decay = np.take([1, -0.75, 1.25, 0.5], kinds)
        return case.replace(M=np.outer(decay, np.ones(case.n_p)))
    if case.Phi is None:
        return case
    identity = np.eye(case.q)
    signs = (-1.0) ** np.arange(1, case.q + 1)
    options = [identity, identity * signs, 1.25 * identity, np.roll(identity, 1, axis=0)]
    Phi = np.tile(np.eye(case.n), (len(kinds), 1, 1))
    Phi[:, : case.q, : case.q] = np.take(options, kinds, axis=0)
    return case.replace(Phi=Phi)


def _prior(rng: np.random.Generator, n: int, prior: Prior) -> dict[str, Array]:
    R0 = np.diag(positive(rng, n)) if prior == "diagonal" else near_identity(rng, n) * positive(rng, n)
    free = {"none": n, "singular": (n + 1) // 2}.get(prior, 0)
    R0[:free] = 0
    R0[:, :free] = 0
    return {"R0": R0, "z0": signed(rng, n) * R0.any(axis=1)}


def _general_dynamics(rng: np.random.Generator, steps: int, n: int, q: int, n_w: int) -> dict[str, Array]:
    Phi = np.array([near_identity(rng, n) for _ in range(steps)]).reshape(steps, n, n)
    Phi[:, q:] = np.eye(n)[q:]
    G = np.eye(n, n_w) + signed(rng, steps, n, n_w) / 3
    G[:, q:] = 0
    return {"Phi": Phi, "G": G}


def _process_noise(rng: np.random.Generator, steps: int, n_w: int, has_mean: bool) -> dict[str, Array]:
    return {"Rw": 2 * positive(rng, steps, n_w), "zw": signed(rng, steps, n_w) * has_mean}


def positive(rng: np.random.Generator, *shape: int) -> Array:
    """Entries near 1."""
    return rng.uniform(0.5, 1.5, shape)


def signed(rng: np.random.Generator, *shape: int) -> Array:
    """Entries kept away from zero, so that no term is too small for its omission to show."""
    return rng.uniform(0.3, 1.3, shape) * rng.choice([-1.0, 1.0], shape)


def near_identity(rng: np.random.Generator, n: int) -> Array:
    """Dense, unsymmetric and diagonally dominant."""
    return np.eye(n) + signed(rng, n, n) / (2 * n)


def correlations(rng: np.random.Generator, rows: Sequence[int]) -> Array:
    """A `corr` in which every pair of an epoch's errors is correlated. `rows` counts them by epoch."""
    blocks = [_correlation(rng, count) for count in rows]
    return np.vstack([np.pad(block, ((0, 0), (0, max(rows) - len(block)))) for block in blocks])


def _correlation(rng: np.random.Generator, k: int) -> Array:
    loading = 0.55 * signed(rng, k)
    return np.where(np.eye(k, dtype=bool), 1.0, np.outer(loading, loading))
