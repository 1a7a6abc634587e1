"""Decorators that make a function a library case: its name names the case and its docstring describes it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from ..case import Case
from ..synthetic.changes import Form


@dataclass(frozen=True)
class Recipe:
    """How to make one library case. `generate` gives its numbers, and the other fields label it.

    `follows` names a case that an implementation is given just before this one, in the same process.
    """

    name: str
    tier: str
    description: str
    generate: Callable[[], Case]
    family: str | None = None
    follows: str | None = None

    def make(self) -> Case:
        """The case, with its labels."""
        return self.generate().replace(name=self.name, tier=self.tier, description=self.description)


class Recipes(tuple[Recipe, ...]):
    """What a decorated function becomes."""


def single(tier: str) -> Callable[[Callable[[], Case]], Recipes]:
    """Make one case of this `tier` from a function without arguments."""
    return lambda function: Recipes([Recipe(_name(function), tier, _text(function), function)])


def in_forms(tier: str, *forms: Form) -> Callable[[Callable[[Form], Case]], Recipes]:
    """Make a case ``FORM-NAME`` of this `tier` for each of the `forms`, from a function of the form."""
    return lambda function: Recipes(
        Recipe(f"{form}-{_name(function)}", tier, _text(function), partial(function, form)) for form in forms
    )


def both_forms(tier: str) -> Callable[[Callable[[Form], Case]], Recipes]:
    """Make ``general-NAME`` and ``epoch-state-NAME``, of this `tier`."""
    return in_forms(tier, "general", "epoch-state")


def for_values(tier: str, *values: str) -> Callable[[Callable[[float], Case]], Recipes]:
    """Make a case ``NAME-VALUE`` for each value of a function's one parameter.

    Args:
        tier: The tier of them all.
        *values: Numbers, spelt as they are to stand in the names.
    """

    def decorate(function: Callable[[float], Case]) -> Recipes:
        name = _name(function)
        text = _text(function)
        return Recipes(Recipe(f"{name}-{v}", tier, text, partial(function, float(v))) for v in values)

    return decorate


def family(tier: str, *values: str) -> Callable[[Callable[[float], Case]], Recipes]:
    """As `for_values`, for a problem with no dynamics. Reports plot its digits against its condition."""

    def decorate(function: Callable[[float], Case]) -> Recipes:
        members = for_values(tier, *values)(function)
        return Recipes(replace(member, family=_name(function)) for member in members)

    return decorate


def _name(function: Callable[..., Case]) -> str:
    return function.__name__.replace("_", "-")


def _text(function: Callable[..., Case]) -> str:
    return " ".join((function.__doc__ or "").split())
