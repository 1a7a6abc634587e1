"""Random numbers that are the same on every machine, and with every release of NumPy."""

import hashlib
import math
from typing import Any

import numpy as np

from ..support.arrays import Array


class PortableGenerator(np.random.Generator):
    """The two draws that a synthetic case needs, taken from a hash of its `name`.

    NumPy's own may change between releases, and a compiler may fuse their multiplication and addition.
    """

    def __init__(self, name: str) -> None:
        super().__init__(np.random.PCG64(0))
        self._name = name
        self._draws = 0

    def _fractions(self, shape: tuple[int, ...]) -> Array:
        self._draws += 1
        digest = hashlib.shake_128(f"{self._name} {self._draws}".encode()).digest(8 * math.prod(shape))
        mantissas = np.frombuffer(digest, "<u8") >> np.uint64(11)
        return np.ldexp(mantissas.astype(float), -53).reshape(shape)

    def uniform(self, low: float, high: float, size: tuple[int, ...]) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        return low + (high - low) * self._fractions(size)

    def choice(self, a: list[float], size: tuple[int, ...]) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        return np.take(a, (len(a) * self._fractions(size)).astype(int))
