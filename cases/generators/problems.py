"""The plain problem from which the well-conditioned cases are made, and common changes to it."""

from typing import Any

import numpy as np

from ..case import Case
from ..synthetic import synthetic_case
from .recipe import Form, Recipe, Recipes

OF_A_STEP = ("M", "Vp", "Phi", "G", "Rw", "actual_Rw")
OF_A_ROW = ("A", "sigma", "corr", "actual_sigma", "actual_corr")
"""The keys of the model that have an entry for each step, and for each row."""


def problem(seed: int, form: Form, **features: Any) -> Case:
    """The plain problem, with some features added.

    Args:
        seed: Fixes the numbers.
        form: The form of the dynamics. A time-invariant problem needs the same number of rows at each epoch.
        **features: Other arguments of `synthetic_case`.
    """
    sizes = {"n_p": 2, "n_x": 3, "n_y": 1} if form == "epoch-state" else {"n_x": 3}
    keys: dict[str, Any] = {**sizes, "rows": (2,) * 5, **features}
    if form == "time-invariant":
        return time_invariant(synthetic_case(seed, dynamics="general", **keys))
    return synthetic_case(seed, dynamics=form, **keys)


def recipe_of(recipes: Recipes, form: Form) -> Recipe:
    """The one of the `recipes` that has this `form`."""
    return next(recipe for recipe in recipes if recipe.name.startswith(form))


def problem_of(recipes: Recipes, form: Form = "general") -> Case:
    """The numbers of one of the `recipes`: that of this `form`."""
    return recipe_of(recipes, form).generate()


def time_invariant(case: Case) -> Case:
    """The case with its first step and its first rows throughout. Its data, `zw` and `offset` still vary."""
    first_rows = np.resize(np.arange(case.rows(0).stop), len(case.z))
    repeated = {}
    for key, array in case.arrays().items():
        if key in OF_A_STEP:
            repeated[key] = array[:1].repeat(case.n_epochs - 1, axis=0)
        elif key in OF_A_ROW:
            repeated[key] = array[first_rows]
    return case.replace(**repeated)


def weighted_down(case: Case) -> Case:
    """The case with each σ times the number of rows in its epoch.

    Where the data far outweigh the prediction, a covariance update cancels digits. In the structure tier a
    correct Kalman filter must stay well under the threshold of an SRIF.
    """
    rows = np.bincount(case.epoch)[case.epoch]
    actual_sigma = None if case.actual_sigma is None else case.actual_sigma * rows
    return case.replace(sigma=case.sigma * rows, actual_sigma=actual_sigma)


def at_full_weight(case: Case) -> Case:
    """The inverse of `weighted_down`, to rounding."""
    rows = np.bincount(case.epoch)[case.epoch]
    actual_sigma = None if case.actual_sigma is None else case.actual_sigma / rows
    return case.replace(sigma=case.sigma / rows, actual_sigma=actual_sigma)
