"""Give a well-scaled problem one of the features of format 2. Each function takes a seed for its numbers."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case
from ..model.transitions import transitions
from . import Seed, correlations, near_identity, positive, signed

Loss = Literal["white", "reset", "delay", "merge"]


def with_offset(case: Case, seed: Seed) -> Case:
    """A known input to every p and x, at every step but the second."""
    offset = 2 * signed(np.random.default_rng(seed), case.n_epochs - 1, case.n)
    offset[:, case.q :] = 0
    offset[1:2] = 0
    return case.replace(offset=offset)


def with_exact_rows(case: Case, rows: Sequence[int]) -> Case:
    """These `rows` have no error."""
    is_noisy = ~np.isin(np.arange(len(case.z)), rows)
    actual_sigma = None if case.actual_sigma is None else case.actual_sigma * is_noisy
    return case.replace(sigma=case.sigma * is_noisy, actual_sigma=actual_sigma)


def with_singular_prior_covariance(case: Case, seed: Seed, known: Sequence[int], tied: bool = False) -> Case:
    """A prior in which the `known` states have no variance; or, if `tied`, each is a sum of others."""
    rng = np.random.default_rng(seed)
    others = [k for k in range(case.n) if k not in known]
    # In eighths, so that the square is not rounded and has the rank of its root.
    root = np.zeros((case.n, len(others)))
    root[others] = np.round(8 * near_identity(rng, len(others))) / 8
    if tied:
        root[list(known)] = rng.choice([-0.5, 0.5, 1.0], (len(known), len(others))) @ root[others]
    moments = {"x0": signed(rng, case.n), "P0": root @ root.T}
    return case.replace(R0=None, z0=None, sigma0=None, actual_R0=None, **moments)


def with_singular_steps(case: Case, losses: Sequence[Loss | None], state: int = 0) -> Case:
    """General dynamics in which some steps lose the rank that one `state` gives them.

    Args:
        case: The problem.
        losses: N−1, one for each step. A ``white`` state is nothing but noise. A ``reset`` one has none
            either, and a ``delay`` is a copy of the next state as it was. With ``merge`` its row of `Phi`
            is half that of the next state.
        state: One of p and x. The next state is the one after it, or else the first.
    """
    Phi, G, Rw, zw = transitions(case)
    other = (state + 1) % case.q
    for j, loss in enumerate(losses):
        if loss == "merge":
            Phi[j, state] = Phi[j, other] / 2
        elif loss is not None:
            Phi[j, state] = 0
        if loss == "delay":
            Phi[j, :, state] = 0
            Phi[j, state, other] = other != state
        if loss in ("reset", "delay"):
            G[j, state] = 0
    return case.replace(M=None, Vp=None, Phi=Phi, G=G, Rw=Rw, zw=zw)


def with_changing_states(
    case: Case, seed: Seed, active: ArrayLike, fresh: Sequence[tuple[int, int]] = ()
) -> Case:
    """States that come and go. Each enters through a noise input of its own.

    Args:
        case: The problem. Its `Rw` is a diagonal.
        seed: Fixes the priors of the states that enter.
        active: N×n of 0 and 1.
        fresh: Pairs of an epoch and a slot, in which a state then enters with no prior. If the slot was
            active before, its old state leaves.
    """
    rng = np.random.default_rng(seed)
    slots = np.asarray(active, bool)
    Phi, G, Rw, zw = transitions(case)
    has_no_prior = np.zeros(slots.shape, bool)
    for place in fresh:
        has_no_prior[place] = True
    enters = ((slots[1:] & ~slots[:-1]) | has_no_prior[1:]) & slots[1:]
    used = np.flatnonzero(enters.any(axis=0))
    Phi[enters] = 0
    G[enters] = 0
    inputs = enters[:, :, None] * np.eye(case.n)[:, used]
    has_prior = ~has_no_prior[1:, used]
    keys = {
        "Phi": Phi,
        "G": np.concatenate([G, inputs], axis=2),
        "Rw": np.hstack([Rw, positive(rng, *has_prior.shape) * has_prior]),
        "zw": np.hstack([zw, signed(rng, *has_prior.shape) * has_prior]),
        "A": case.A * slots[case.epoch],
        "R0": case.R0 * (slots[0] & slots[0][:, None]),
    }
    if case.actual_R0 is not None:
        keys["actual_R0"] = case.actual_R0 * (slots[0] & slots[0][:, None])
    if case.actual_Rw is not None:
        keys["actual_Rw"] = np.hstack([case.actual_Rw, positive(rng, *has_prior.shape)])
    return case.replace(M=None, Vp=None, active=slots, **keys)


def with_full_weights(case: Case, seed: Seed) -> Case:
    """Correlated process noise: `Rw`, and `actual_Rw` if there is one, dense and unsymmetric."""
    rng = np.random.default_rng(seed)
    changes = {}
    for key in ("Rw", "actual_Rw"):
        weights = getattr(case, key)
        if weights is not None and weights.ndim == 2 and weights.size:
            mixing = [near_identity(rng, weights.shape[1]) for _ in weights]
            changes[key] = np.array(mixing) * weights[:, None, :]
    return case.replace(**changes)


def with_actual_correlations(case: Case, seed: Seed) -> Case:
    """The measurement errors are truly correlated otherwise than the filter assumes."""
    if not len(case.z):
        return case
    counts = np.bincount(case.epoch, minlength=case.n_epochs).tolist()
    return case.replace(actual_corr=correlations(np.random.default_rng(seed), counts))
