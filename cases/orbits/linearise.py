"""The linear problem in the deviations from a model's nominal orbit."""

from typing import Any

import numpy as np

from ..case import Case
from ..model.transitions import transitions
from ..support.arrays import Array
from ..synthetic import Dynamics, rescaled
from .flow import flow, measure
from .model import Model


def linearised(model: Model, dynamics: Dynamics) -> Case:
    """The case with zero residuals and a prior centred on the nominal. Each p is constant over a step.

    Args:
        model: The nonlinear problem.
        dynamics: General dynamics carry the current state (Eq. 3-2), and epoch-state dynamics its image at
            the first time (Eqs. 3-3, 3-4). Constant dynamics, for a model without p, have a single epoch.
    """
    states, S = flow(model, model.vector("value"), model.times)
    measured = [measure(model, t, X) for t, X in zip(model.times, states, strict=True)]
    H = [partials for _, partials, _ in measured]
    sigma = [deviations for _, _, deviations in measured]
    n_p = model.sizes["n_p"]
    n = states.shape[1]
    keys: dict[str, Any] = {"R0": np.diag(1 / model.vector("sigma")), "z0": np.zeros(n)}
    if dynamics != "general":
        to_current = S.copy()
        to_current[:, n_p:, :n_p] = 0
        H = [rows @ mapping for rows, mapping in zip(H, to_current, strict=True)]
    if dynamics != "constant":
        keys |= {"n_epochs": len(H), "epoch": np.repeat(np.arange(len(H)), list(map(len, H)))}
        keys |= _general(model, S) if dynamics == "general" else _epoch_state(model, S)
    A = np.vstack(H)
    keys |= {"A": A, "z": np.zeros(len(A)), "sigma": np.concatenate(sigma)}
    return Case(**keys, **model.sizes, parameters=model.parameters)


def simulated(case: Case, seed: int) -> Case:
    """A case with a prior mean and measurements drawn from its own model, under any actual statistics.

    As after an iteration of a real fit, the nominal x is a thousand times nearer the truth than the prior
    mean is.

    Args:
        case: Its prior must be nonsingular and centred, and its measurement errors uncorrelated.
        seed: Fixes the draws.
    """
    rng = np.random.default_rng(seed)
    Phi, G, Rw, zw = transitions(case)
    R0 = case.R0 if case.actual_R0 is None else case.actual_R0
    sigma = case.sigma if case.actual_sigma is None else case.actual_sigma
    true_Rw = Rw if case.actual_Rw is None else case.actual_Rw
    w = zw / Rw + rng.standard_normal(Rw.shape) / true_Rw
    prior_error = np.linalg.solve(R0, rng.standard_normal(case.n))
    X = [prior_error * np.repeat([1, 1e-3, 1], [case.n_p, case.n_x, case.n_y])]
    for j in range(case.n_epochs - 1):
        X.append(Phi[j] @ X[j] + G[j] @ w[j])
    noiseless = (case.A * np.array(X)[case.epoch]).sum(axis=1)
    z = noiseless + sigma * rng.standard_normal(len(sigma))
    return with_small_units_of_p(case.replace(z=z, z0=case.R0 @ (X[0] - prior_error)))


def with_small_units_of_p(case: Case) -> Case:
    """An epoch-state `case` with its accelerations p in units of 2⁻⁴⁰ km/s², about 1 nm/s². It is exact.

    In km/s², Vp reaches 1e10. A filter that takes Eq. 3-4 as one matrix would pivot on that as it inverts
    it, and lose two digits.
    """
    return _with_p_times(case, 40)


def in_kilometres(case: Case) -> Case:
    """The inverse of `with_small_units_of_p`, for the same `case`."""
    return _with_p_times(case, -40)


def _with_p_times(case: Case, exponent: int) -> Case:
    if case.Vp is None:
        return case
    is_acceleration = case.Vp.any(axis=(0, 1))
    exponents = np.pad(exponent * is_acceleration, (0, case.n - case.n_p))
    return rescaled(case, exponents)


def _gauss_markov(model: Model) -> tuple[Array, Array]:
    """``M, Rw`` of Eqs. 3-7 and 3-8 that keep each p's variance at its prior value."""
    n_p = model.sizes["n_p"]
    with np.errstate(divide="ignore"):
        decay = np.diff(model.times)[:, None] / model.vector("tau")[:n_p]
    noise_sigma = model.vector("sigma")[:n_p] * np.sqrt(-np.expm1(-2 * decay))
    return np.exp(-decay), 1 / noise_sigma


def _epoch_state(model: Model, S: Array) -> dict[str, Any]:
    """A p held from the start shifts the epoch state by the sum of the V_p so far; these are its steps."""
    n_p, n_x, _ = model.sizes.values()
    x = slice(n_p, n_p + n_x)
    M, Rw = _gauss_markov(model)
    shifts = np.linalg.solve(S[:, x, x], S[:, x, :n_p])
    return {"M": M, "Rw": Rw, "Vp": np.diff(shifts, axis=0)}


def _general(model: Model, S: Array) -> dict[str, Array]:
    """Each step's transition is ``S[j+1] S[j]⁻¹``, taken by blocks so that its zeros and ones are exact."""
    n_p, n_x, _ = model.sizes.values()
    x = slice(n_p, n_p + n_x)
    n = S.shape[1]
    steps = len(S) - 1
    phi_x = S[1:, x, x] @ np.linalg.inv(S[:-1, x, x])
    Phi = np.tile(np.eye(n), (steps, 1, 1))
    Phi[:, x] = S[1:, x] - phi_x @ S[:-1, x]
    Phi[:, x, x] = phi_x
    M, Rw = _gauss_markov(model)
    Phi[:, range(n_p), range(n_p)] = M
    return {"Phi": Phi, "G": np.tile(np.eye(n, n_p), (steps, 1, 1)), "Rw": Rw}
