"""The plain problem from which the well-conditioned cases are made, and common changes to it."""

from typing import Any

import numpy as np

from ..case import Case
from ..synthetic import synthetic_case
from ..synthetic.changes import Form, time_invariant
from .recipe import Recipe, Recipes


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
    """The unlabelled case that the `recipes` make in this `form`."""
    return recipe_of(recipes, form).generate()


def at_full_weight(case: Case) -> Case:
    """The inverse of `weighted_down`, to rounding."""
    rows = np.bincount(case.epoch)[case.epoch]
    actual_sigma = None if case.actual_sigma is None else case.actual_sigma / rows
    return case.replace(sigma=case.sigma / rows, actual_sigma=actual_sigma)
