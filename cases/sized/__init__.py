"""The library's cases again, with the numbers of states and rows that a filter has compiled in.

Read `size` first. A synthetic case is drawn afresh, dense in every slot: `recipe` says how, and `structure`,
`features` and `numerics` hold the recipes. An orbit or a textbook problem is enlarged by `widening`.

These cases are made on demand and must have the same bits on every machine. So their numbers come from
`portable` draws and from arithmetic entry by entry: no matrix product, no long sum, and no function of libm.
"""

from collections.abc import Callable

from ..case import Case
from . import features, numerics, structure
from .recipe import NotAtThisSize, Sketch
from .size import Size
from .widening import can_be_widened, widened

RECIPES = structure.RECIPES | features.RECIPES | numerics.RECIPES


def may_have_versions(name: str) -> bool:
    """Whether the library case `name` exists at some other sizes."""
    return name in RECIPES or can_be_widened(name)


def version_of(name: str, size: Size, load: Callable[[str], Case]) -> Case | None:
    """The library case `name` at another `size`, if there is one. `load` reads a frozen case."""
    try:
        if name in RECIPES:
            form, make = RECIPES[name]
            description = " ".join((make.__doc__ or "").split())
            case = make(Sketch(name, form, size))
        elif can_be_widened(name):
            description = f"The problem of {name}, with more states and rows that are coupled to its own."
            case = widened(load(name), size)
        else:
            return None
    except NotAtThisSize:
        return None
    return case.replace(name=size.name_of(name), description=description)
