"""A nonlinear orbit-determination problem, with named parameters.

Forces and measurements are functions of the time and a `State`. They are differentiated by a complex
step, so they must be analytic in the state: no `abs`, and branches on real parts only.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.arrays import Array

Values = NDArray[Any]
"""Real or complex, with components along the last axis and any number of evaluations along the others."""
State = Mapping[str, Values]
Force = Callable[[float, State], Values]
Rows = list[tuple[Values, float]]
"""Measurements, each a value (or a vector of them) and its standard deviation."""
XYZ = ("x", "y", "z")

_STEP = 2.0**-200


@dataclass(frozen=True)
class Block:
    """A named parameter: a scalar, or a vector. Each number is given once or for every component.

    Attributes:
        name: Its key in a `State`.
        sigma: Its prior standard deviation.
        value: Its nominal value.
        components: The names of a vector's components.
        tau: For a p, its time constant.
    """

    name: str
    sigma: ArrayLike
    value: ArrayLike = 0.0
    components: Sequence[str] = ("",)
    tau: ArrayLike = np.inf


def orbit(r: ArrayLike, v: ArrayLike, sigma_r: float, sigma_v: float) -> list[Block]:
    """The blocks of a position `r` and a velocity `v` (3 each), whose priors are `sigma_r` and `sigma_v`."""
    return [Block("position", sigma_r, r, XYZ), Block("velocity", sigma_v, v, XYZ)]


@dataclass(frozen=True, kw_only=True)
class Model:
    """An orbit, what moves it and what is measured of it.

    Attributes:
        p, x, y: The blocks of coloured noise, dynamic states and constant parameters.
        times: N. The time of each epoch.
        force: The acceleration at a time and state. With it, `x` starts with the blocks of `orbit`.
            Without it, nothing moves.
        observe: The measurements at a time and state.
    """

    p: Sequence[Block] = ()
    x: Sequence[Block]
    y: Sequence[Block] = ()
    times: Values
    force: Force | None = None
    observe: Callable[[float, State], Rows]

    @property
    def blocks(self) -> list[Block]:
        return [*self.p, *self.x, *self.y]

    @property
    def sizes(self) -> dict[str, Any]:
        parts = {"n_p": self.p, "n_x": self.x, "n_y": self.y}
        return {key: sum(len(block.components) for block in part) for key, part in parts.items()}

    @property
    def parameters(self) -> list[str]:
        return [f"{block.name}-{part}".rstrip("-") for block in self.blocks for part in block.components]

    @cached_property
    def slices(self) -> dict[str, slice]:
        places = {}
        start = 0
        for block in self.blocks:
            places[block.name] = slice(start, start + len(block.components))
            start += len(block.components)
        return places

    def vector(self, field: str) -> Array:
        """One `field` of every block, such as ``"sigma"``, laid out as the state ``[p, x, y]``."""
        parts = [np.broadcast_to(getattr(block, field), len(block.components)) for block in self.blocks]
        return np.concatenate(parts).astype(float)

    def state(self, X: Values) -> State:
        """The blocks of `X` (…×n), by name."""
        return {name: X[..., where] for name, where in self.slices.items()}


def complex_steps(X: Array, directions: Array) -> Values:
    """k×n copies of the state `X` (n), each moved by an imaginary step along one of n×k `directions`."""
    return X + 1j * _STEP * directions.T


def derivatives(values: Values) -> Array:
    """The m×k derivatives of a function, from its k×m `values` at `complex_steps`."""
    return np.imag(values).T / _STEP


def dot(a: Values, b: Values) -> Values:
    """The dot product (…×1) of `a` and `b` (…×3 each). It takes no conjugate, so it is analytic."""
    return (a * b).sum(axis=-1, keepdims=True)


def norm(a: Values) -> Values:
    """The length (…×1) of `a` (…×3)."""
    return np.sqrt(dot(a, a))


def unit(a: Values) -> Values:
    """The direction of `a` (…×3)."""
    return a / norm(a)
