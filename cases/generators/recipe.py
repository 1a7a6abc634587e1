"""Decorators that make a function a library case: its name names the case and its docstring describes it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ..case import Case
from ..synthetic import Dynamics


@dataclass(frozen=True)
class Recipe:
    name: str
    tier: str
    description: str
    generate: Callable[[], Case]
    family: str | None = None

    def make(self) -> Case:
        return self.generate().replace(name=self.name, tier=self.tier, description=self.description)


class Recipes(tuple[Recipe, ...]):
    """What a decorated function becomes."""


def single(tier: str) -> Callable[[Callable[[], Case]], Recipes]:
    """One case."""
    return lambda function: Recipes([Recipe(_name(function), tier, _text(function), function)])


def both_forms(tier: str) -> Callable[[Callable[[Dynamics], Case]], Recipes]:
    """The cases ``general-NAME`` and ``epoch-state-NAME``, from a function of the form of dynamics."""
    forms: tuple[Dynamics, ...] = ("general", "epoch-state")
    return lambda function: Recipes(
        Recipe(f"{form}-{_name(function)}", tier, _text(function), partial(function, form)) for form in forms
    )


def family(tier: str, *values: str) -> Callable[[Callable[[float], Case]], Recipes]:
    """A case ``NAME-VALUE`` for each value of the function's parameter."""

    def decorate(function: Callable[[float], Case]) -> Recipes:
        name, text = _name(function), _text(function)
        return Recipes(Recipe(f"{name}-{v}", tier, text, partial(function, float(v)), name) for v in values)

    return decorate


def _name(function: Callable[..., Case]) -> str:
    return function.__name__.replace("_", "-")


def _text(function: Callable[..., Case]) -> str:
    return " ".join((function.__doc__ or "").split())
