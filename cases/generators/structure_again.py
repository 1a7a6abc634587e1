"""Copies of a case with one key changed. An implementation is given the original just before the copy.

A cache whose key leaves something out goes wrong only when nothing else changes, so each has its own case.
"""

from functools import partial

import numpy as np

from ..case import Case
from ..synthetic import positive
from . import structure
from .problems import recipe_of
from .recipe import Recipe, Recipes

_CHANGES = {
    "data": ("z",),
    "start": ("z0",),
    "mean": ("zw",),
    "truth": ("actual_R0", "actual_sigma", "actual_Rw"),
    "prior": ("R0",),
    "sigma": ("sigma",),
    "partials": ("A",),
    "transition": ("Phi", "M"),
    "inputs": ("G", "Vp"),
    "noise": ("Rw",),
    "correlations": ("corr",),
}
"""For a word in a case's name, the keys that are changed."""


def _changed(first: Recipe, keys: tuple[str, ...]) -> Case:
    """The entries of these `keys` change by up to a tenth. Those that were equal stay so, as do 0 and 1."""
    rng = np.random.default_rng(101)
    case = first.generate()
    arrays = case.arrays()
    for key in filter(arrays.__contains__, keys):
        values, places = np.unique(arrays[key].ravel(), return_inverse=True)
        factors = np.where(values == 1, 1, 0.8 + positive(rng, len(values)) / 5)
        arrays[key] = (values * factors)[places].reshape(arrays[key].shape)
    return case.replace(**arrays)


def _again(first: Recipe, changes: str) -> list[Recipe]:
    """A recipe for each of the words in `changes`."""
    recipes = []
    for change in changes.split():
        keys = " or ".join(_CHANGES[change])
        description = (
            f"The problem of {first.name} with another {keys}, given straight after it. "
            "Exposes state that is kept between calls, such as a cache or an array that is not cleared."
        )
        generate = partial(_changed, first, _CHANGES[change])
        name = f"{first.name}-other-{change}"
        recipes.append(Recipe(name, "structure", description, generate, follows=first.name))
    return recipes


AGAIN = Recipes(
    [
        *_again(recipe_of(structure.plain, "general"), "data"),
        *_again(
            recipe_of(structure.plain, "epoch-state"),
            "data start prior sigma partials transition inputs noise",
        ),
        *_again(structure.time_invariant_plain[0], "data start prior sigma partials transition inputs noise"),
        *_again(structure.constant_state[0], "data start prior sigma partials"),
        *_again(recipe_of(structure.noise_mean, "epoch-state"), "mean"),
        *_again(recipe_of(structure.noise_mean, "time-invariant"), "mean"),
        *_again(recipe_of(structure.actual_statistics, "epoch-state"), "truth"),
        *_again(recipe_of(structure.correlated_noise, "epoch-state"), "correlations"),
        *_again(recipe_of(structure.correlated_noise, "time-invariant"), "correlations"),
        *_again(recipe_of(structure.correlated_noise, "constant"), "correlations sigma"),
    ]
)
