"""The backward pass (Section IV), carrying a square root of the covariance."""

import numpy as np

from ...cases.support.arrays import Array
from ...cases.support.errors import InputError
from .dynamics import Step, require_recoverable
from .linalg import back_substitute, compress
from .solution import Solution
from .substitution import Substitution


def carry_back(step: Step, later: Array, right_side: Array | float = 0.0) -> Array:
    """For each column X' of `later`, solve ``R* u + S* X' = right_side`` and give X (Eqs. 4-1 to 4-3)."""
    k = len(step.rows)
    u = back_substitute(step.rows[:, :k], right_side - step.rows[:, k:-1] @ later)
    return step.dynamics.earlier(later, u)


def noise_gain(step: Step) -> Array:
    """How the noise ν* of the smoothing rows moves the earlier state (the last term of Eq. 4-8)."""
    k = len(step.rows)
    return carry_back(step, np.zeros((len(step.later_names), k)), np.eye(k))


def unchecked_step(later: Solution, step: Step) -> Solution:
    """`smoothing_step`, without its checks."""
    later_q, n_y = later.sensitivity.shape
    q = len(step.names) - n_y
    estimate = _earlier_estimate(step, later.estimate)[:q]
    computed = estimate
    sensitivity = np.zeros((q, 0))
    if n_y:
        computed = _earlier_estimate(step, np.append(later.computed_estimate, np.zeros(n_y)))[:q]  # 4-7
        sensitivity = carry_back(step, np.vstack([later.sensitivity, np.eye(n_y)]))[:q]  # 4-6
    carried = carry_back(step, later.root)[:q]
    root = np.zeros((q + n_y, q + n_y))
    root[:q, :q] = compress(np.hstack([carried[:, :later_q], noise_gain(step)[:q]]))  # 4-9, as a factor
    root[:, q:] = np.vstack([carried[:, later_q:], later.root[later_q:, later_q:]])
    return Solution(step.names, np.append(estimate, later.estimate[later_q:]), root, computed, sensitivity)


def _earlier_estimate(step: Step, later: Array) -> Array:
    estimate = carry_back(step, later[:, None], step.rows[:, -1:])[:, 0]
    if isinstance(step.dynamics, Substitution):
        return estimate + step.dynamics.origin[: len(estimate)]
    return estimate


def information_root(smoothed: Solution, last_R: Array) -> Array:
    """A root of the inverse covariance, (n, n), of a solution that `unchecked_step` gave.

    Its first rows are ``S_c⁻¹ [I, −SEN]``, where S_c is the lower triangular root of the computed covariance.
    Smoothing does not change what is known of y, so those rows are from `last_R`, the filter's last triangle.
    """
    q = len(smoothed.computed_estimate)
    y = slice(len(last_R) - smoothed.sensitivity.shape[1], None)
    inverse = back_substitute(smoothed.root[:q, :q].T, np.eye(q)).T
    R = np.zeros(smoothed.root.shape)
    R[:q, :q] = inverse
    R[:q, q:] = -inverse @ smoothed.sensitivity
    R[q:, q:] = last_R[y, y]
    return R


def smoothing_step(later: Solution, step: Step) -> Solution:
    """The smoothed solution before a time update, from the one after it (Eqs. 4-1 to 4-9).

    Args:
        later: The smoothed solution after the step. At the last epoch that is the result of `solve`.
        step: What the time update returned beside its array. It must leave the y of `later` constant.
    """
    require_fit(later, step)
    return unchecked_step(later, step)


def require_fit(later: Solution, step: Step) -> None:
    """Refuse a `step` that does not belong with the `later` solution."""
    if later.names != step.later_names:
        raise InputError("step: its parameters are not those of the solution, in the same order")
    n = len(later.names)
    q = len(later.computed_estimate)
    require_recoverable(step)
    if step.dynamics.q > q:
        raise InputError(f"n_y: the last {n - q} parameters were solved as y, but this step changes them")
