"""Small problems with values that trip a guard, and that also cost some algorithms digits."""

import numpy as np

from ..case import Case
from ..synthetic.changes import EVERY_FORM, FAINT, LADDER, MOVING_FORMS, Form
from . import structure
from .problems import at_full_weight, problem, problem_of, recipe_of
from .recipe import Recipe, Recipes, both_forms, in_forms, single


@in_forms("conditioning", *EVERY_FORM)
def strong_correlations(form: Form) -> Case:
    """Two rows' errors have a correlation that comes within 1e-2 to 1e-9 of ±1, or stays within 1e-7.

    Exposes a correlation that is clipped, and a floor under the pivots of a Cholesky factor.
    """
    gaps = np.full(5, 1e-7) if form == "time-invariant" else np.array([5e-3, 5e-4, 1e-5, 1e-7, 1e-9])
    signs = np.ones(5) if form == "time-invariant" else np.array([1, -1, 1, -1, 1])
    blocks = [[[1, rho], [rho, 1]] for rho in signs * (1 - gaps)]
    return problem(91, form).replace(corr=np.vstack(blocks))


@in_forms("conditioning", *MOVING_FORMS)
def unstable_dynamics(form: Form) -> Case:
    """For 40 epochs some modes grow by about half at each step, and the measurements keep them in check.

    Exposes a covariance that is not kept symmetric, since such dynamics multiply the difference.
    """
    case = problem(92, form, n_x=0 if form == "epoch-state" else 3, rows=(3,) * 40)
    arrays = case.arrays()
    if form == "epoch-state":
        return case.replace(M=arrays["M"] + 1)
    return case.replace(Phi=1.6 * arrays["Phi"])


@single("conditioning")
def general_growing_gap() -> Case:
    """The state doubles at each of 16 steps with no measurement, so its variance grows ten billion times.

    Exposes a ceiling on the variances, and a reset when they grow.
    """
    case = problem(93, "general", n_x=2, rows=(2, *(0,) * 16, 2, 2))
    return case.replace(Phi=2 * case.arrays()["Phi"])


@single("conditioning")
def epoch_state_short_memory() -> Case:
    """From step to step M falls from 1e-2 to 1e-12, as where the time constant is far below the step.

    Exposes a small M that is taken as zero or raised to a floor, and a transition that is inverted.
    """
    case = problem(94, "epoch-state", rows=(2,) * (len(LADDER) + 1))
    return case.replace(M=case.arrays()["M"] * LADDER[::-1, None])


@both_forms("conditioning")
def faint_memory(form: Form) -> Case:
    """At every step the first state keeps less than 1e-11 of its value.

    Exposes a state that is taken as white, and a nearly singular transition that is inverted.
    """
    case = problem(95, form)
    arrays = case.arrays()
    key = "M" if form == "epoch-state" else "Phi"
    arrays[key][:, 0] *= 16 * FAINT
    return case.replace(**arrays)


@in_forms("conditioning", *MOVING_FORMS)
def faint_noise(form: Form) -> Case:
    """The variances of the process noise are under 1e-12 of the state's.

    Exposes noise that is skipped when it is small or raised to a floor, and an inverse of Q.
    """
    case = problem(96, form, rows=(2,) * 8)
    return case.replace(Rw=2.0**20 * case.arrays()["Rw"])


@both_forms("conditioning")
def loud_noise(form: Form) -> Case:
    """From step to step the variances of the process noise grow to 1e12 times the state's.

    Exposes a ceiling on Q, and a state that is started afresh when its noise is large.
    """
    case = problem(97, form, rows=(3,) * 5)
    return case.replace(Rw=case.arrays()["Rw"] * 2.0 ** -np.array([[6], [11], [16], [21]]))


def _at_full_weight(recipes: Recipes, form: Form) -> Recipe:
    name = recipe_of(recipes, form).name
    description = (
        f"The problem of {name} with each σ near 1, so that a crowded epoch far outweighs the prediction. "
        "Exposes the same faults, and the digit that a covariance update then cancels."
    )
    return Recipe(
        f"{name}-full-weights", "conditioning", description, lambda: at_full_weight(problem_of(recipes, form))
    )


FULL_WEIGHTS = Recipes(
    _at_full_weight(recipes, form)
    for recipes in (
        structure.changing_row_count,
        structure.no_process_noise,
        structure.one_epoch,
        structure.all_features,
    )
    for form in ("general", "epoch-state")
)
