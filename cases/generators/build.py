"""Freeze the generators' cases, so that every platform judges the same bits."""

import json
from collections.abc import Iterator
from pathlib import Path

from ..files import write_case
from ..files.atomic import write_atomically
from ..library import INDEX
from . import recipes


def build(folder: Path, names: list[str]) -> Iterator[str]:
    """Write these cases to `folder`, yielding each name when it is done."""
    known = recipes()
    for name in names:
        write_case(known[name].make(), folder / f"{name}.npz")
        yield name


def write_index(folder: Path) -> None:
    """List the frozen cases that have a generator, so that naming them needs no arrays."""
    rows = [
        f"{json.dumps(name)}: {json.dumps({'tier': recipe.tier, 'family': recipe.family})}"
        for name, recipe in recipes().items()
        if (folder / f"{name}.npz").is_file()
    ]
    write_atomically(folder / INDEX, "{\n" + ",\n".join(rows) + "\n}\n")
