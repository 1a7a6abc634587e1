"""Freeze the generators' cases, so that every platform judges the same bits."""

import json
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from ..case import Case
from ..files import read_case, write_case
from ..files.atomic import write_atomically
from ..library import INDEX
from ..support.arrays import Array
from ..support.errors import InputError, suggestion
from . import recipes
from .recipe import Recipe


def matching(patterns: list[str]) -> list[Recipe]:
    """The recipes whose names match any of the globs in `patterns`."""
    known = recipes()
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in known):
            raise InputError(f"{pattern}: no generator makes such a case{suggestion(pattern, known)}")
    return [recipe for name, recipe in known.items() if any(fnmatchcase(name, p) for p in patterns)]


def freeze(recipe: Recipe, folder: Path) -> bool:
    """Write the case of `recipe` to `folder`, and say whether that was needed.

    A file that differs only by rounding keeps its bits, since baselines know a case by its checksum.
    """
    case = recipe.make()
    path = folder / f"{recipe.name}.npz"
    with suppress(InputError):
        if not differences(read_case(path), case):
            return False
    write_case(case, path)
    return True


def differences(old: Case, new: Case) -> list[str]:
    """The keys in which `old` and `new` differ by more than rounding or an orbit's integration explains."""
    keys = [k for k in ("name", "description", "tier", "parameters") if getattr(old, k) != getattr(new, k)]
    before = old.arrays()
    after = new.arrays()
    is_orbit = "position-x" in old.parameters
    for key in before | after:
        comparable = key in before and key in after and before[key].shape == after[key].shape
        if not comparable:
            keys.append(key)
            continue
        change = np.subtract(after[key], before[key], dtype=float)
        if (np.abs(change) > _allowance(key, before[key], is_orbit)).any():
            keys.append(key)
    return keys


def _allowance(key: str, array: Array, is_orbit: bool) -> Array:
    """With another libm the integrator may take other steps, and a partial move by 1e-5 of its peak."""
    if is_orbit and key in ("A", "z", "Vp", "Phi", "G", "R0", "z0"):
        return 1e-4 * np.abs(array).max(axis=0, initial=0)
    return 1e-12 * np.abs(array)


def write_index(folder: Path) -> None:
    """List the cases in `folder` that have a generator, so that naming them needs no arrays."""
    rows = []
    for name, recipe in recipes().items():
        entry = {"tier": recipe.tier, "family": recipe.family, "follows": recipe.follows}
        if (folder / f"{name}.npz").is_file():
            rows.append(f"{json.dumps(name)}: {json.dumps(entry)}")
    write_atomically(folder / INDEX, "{\n" + ",\n".join(rows) + "\n}\n")
