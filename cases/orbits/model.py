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

from ..shapes import Array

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
    """A scalar parameter, or a vector with these `components`. `tau` is the time constant of a p."""

    name: str
    sigma: ArrayLike
    value: ArrayLike = 0.0
    components: Sequence[str] = ("",)
    tau: ArrayLike = np.inf


def orbit(r: ArrayLike, v: ArrayLike, sigma_r: float, sigma_v: float) -> list[Block]:
    return [Block("position", sigma_r, r, XYZ), Block("velocity", sigma_v, v, XYZ)]


@dataclass(frozen=True, kw_only=True)
class Model:
    """With a `force`, `x` starts with the blocks of `orbit`. Without one, nothing moves."""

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
        ends = np.cumsum([len(block.components) for block in self.blocks])
        return {b.name: slice(end - len(b.components), end) for b, end in zip(self.blocks, ends, strict=True)}

    def vector(self, field: str) -> Array:
        """One field of every block, laid out as the state ``[p, x, y]``."""
        parts = [np.broadcast_to(getattr(block, field), len(block.components)) for block in self.blocks]
        return np.concatenate(parts).astype(float)

    def state(self, X: Values) -> State:
        return {name: X[..., where] for name, where in self.slices.items()}


def nudged(X: Array, directions: Array) -> Values:
    """One copy of `X` for each column of `directions`, moved along it by an imaginary step."""
    return X + 1j * _STEP * directions.T


def slopes(values: Values) -> Array:
    """The derivatives, a column for each direction, of a function that was given `nudged` states."""
    return np.imag(values).T / _STEP


def dot(a: Values, b: Values) -> Values:
    return (a * b).sum(axis=-1, keepdims=True)


def norm(a: Values) -> Values:
    return np.sqrt(dot(a, a))


def unit(a: Values) -> Values:
    return a / norm(a)
