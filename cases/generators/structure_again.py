"""One model again with some numbers changed. An implementation gets the first case just before the second."""

from functools import partial

import numpy as np

from ..case import Case
from ..synthetic import positive
from . import structure
from .recipe import Recipe, Recipes

_CHANGES = {
    "data": ("z", "z0", "zw"),
    "weights": ("sigma", "Rw", "R0"),
    "partials": ("A", "Phi", "M", "Vp"),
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


def _again(first: Recipe, change: str) -> Recipe:
    description = (
        f"The problem of {first.name} with other {change}, given straight after it in the same process. "
        "Exposes state that is kept between calls, such as a cache or an array that is not cleared."
    )
    generate = partial(_changed, first, _CHANGES[change])
    return Recipe(f"{first.name}-other-{change}", "structure", description, generate, follows=first.name)


_PLAIN = (*structure.plain, *structure.constant_state, *structure.time_invariant_plain)
AGAIN = Recipes(
    [
        *(_again(first, "data") for first in _PLAIN),
        *(_again(first, "weights") for first in structure.correlated_noise),
        *(_again(first, "partials") for first in _PLAIN),
    ]
)
