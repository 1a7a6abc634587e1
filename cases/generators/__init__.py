"""The code that makes the library's cases. A function decorated from `recipe`, in any module here, is one."""

import importlib
import itertools
import pkgutil

from ..library import TIERS
from .recipe import Recipe, Recipes


def recipes() -> dict[str, Recipe]:
    """Every recipe by name, in the order of tier, module and definition."""
    found: dict[str, Recipe] = {}
    for entry in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{entry.name}")
        decorated = [value for value in vars(module).values() if isinstance(value, Recipes)]
        for recipe in itertools.chain.from_iterable(decorated):
            if found.setdefault(recipe.name, recipe) is not recipe:
                raise ValueError(f"two generators make a case named {recipe.name!r}")
    return dict(sorted(found.items(), key=lambda item: TIERS.index(item[1].tier)))
