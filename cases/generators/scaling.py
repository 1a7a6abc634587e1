"""Structure problems in other units. The factors are powers of two, so the answers scale exactly."""

import numpy as np

from ..case import Case
from ..synthetic import rescaled
from ..synthetic.changes import EVERY_FORM, Form
from . import structure, structure_pivots
from .problems import problem_of
from .recipe import in_forms, single


def plain_problem(form: Form) -> Case:
    """The plainest case of the structure tier that has this `form`."""
    others = {"constant": structure.constant_state, "time-invariant": structure.time_invariant_plain}
    return problem_of(others.get(form, structure.plain), form)


def in_mixed_units(case: Case, exponent: int) -> Case:
    """The `case` with its states times 2^exponent, 1 and 2^-exponent in turn."""
    return rescaled(case, states=np.resize([exponent, 0, -exponent], case.n))


@single("scaling")
def general_small_states() -> Case:
    """The plain problem with states and rows times 2^-24, so variances are near 4e-15.

    Exposes jitter added to a covariance, and an absolute test for a zero variance.
    """
    return rescaled(problem_of(structure.plain), states=-24, rows=-24)


@single("scaling")
def general_large_states() -> Case:
    """The plain problem with states times 2^40, so the information array is near 1e-12.

    Exposes an absolute pivot cut-off, and jitter added to an information matrix.
    """
    return rescaled(problem_of(structure.plain), states=40)


@in_forms("scaling", *EVERY_FORM)
def mixed_units(form: Form) -> Case:
    """The plain problem with states times 2^14, 1 and 2^-14 in turn.

    Exposes a pseudo-inverse, whose cut-off is relative to the largest variance.
    """
    return in_mixed_units(plain_problem(form), 14)


@single("scaling")
def general_far_mixed_units() -> Case:
    """The plain problem with states times 2^40, 1 and 2^-40 in turn.

    Exposes a rank test, eigendecomposition or singular value decomposition of an unscaled factor.
    """
    return in_mixed_units(problem_of(structure.plain), 40)


@single("scaling")
def epoch_state_far_mixed_units() -> Case:
    """The problem with all features, its states times 2^40, 1 and 2^-40 in turn.

    Exposes a dependence on units in the consider and actual covariances and their smoothed forms.
    """
    return in_mixed_units(problem_of(structure.all_features, "epoch-state"), 40)


@in_forms("scaling", *EVERY_FORM)
def tiny_states(form: Form) -> Case:
    """The plain problem with states and rows times 2^-200, so variances are near 4e-121.

    Exposes a floor such as 1e-100 on a variance, and a single-precision temporary, which underflows.
    """
    return rescaled(plain_problem(form), states=-200, rows=-200)


@in_forms("scaling", *EVERY_FORM)
def huge_states(form: Form) -> Case:
    """The plain problem with states and rows times 2^200, so squared column norms are near 4e-121.

    Exposes a cut-off such as 1e-100 in the reduction, and a large number standing in for infinity.
    """
    return rescaled(plain_problem(form), states=200, rows=200)


@single("scaling")
def general_mixed_rows() -> Case:
    """The plain problem with each epoch's first row times 2^30 and its second times 2^-30.

    Exposes a pseudo-inverse of the innovation covariance, and jitter added to R.
    """
    case = problem_of(structure.plain)
    return rescaled(case, rows=np.resize([30, -30], len(case.z)))


@single("scaling")
def general_small_scalar_measurements() -> Case:
    """One row an epoch with σ near 6e-8, and the states scaled to match.

    Exposes a scalar update that is skipped when the innovation variance is below a fixed tolerance.
    """
    return rescaled(problem_of(structure.general_scalar_measurements), states=-24, rows=-24)


@single("scaling")
def general_no_prior_mixed_units() -> Case:
    """The problem without a prior, its states times 2^40, 1 and 2^-40 in turn.

    Exposes a test for a determined state that depends on units, and a fixed diffuse variance.
    """
    return in_mixed_units(problem_of(structure_pivots.no_prior), 40)
