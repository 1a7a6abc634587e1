"""The seeded random numbers that stand for roundings."""

import functools
import zlib

import numpy as np

from ...cases.support.arrays import Array

_POOL_SIZE = 2**19
_STARTS_AT_ONCE = 256


class NoiseStream:
    """Random numbers from a `seed`, and an independent stream for each purpose that asks for one."""

    def __init__(self, *seed: int) -> None:
        self.seed = seed
        self.rng = np.random.default_rng(seed)
        self._forks: dict[str, NoiseStream] = {}
        self._starts: list[int] = []

    def forked(self, purpose: str) -> "NoiseStream":
        if purpose not in self._forks:
            self._forks[purpose] = NoiseStream(*self.seed, zlib.crc32(purpose.encode()))
        return self._forks[purpose]

    def normal(self, size: int) -> Array:
        """Standard normal numbers. A random stretch of a fixed pool is as good as new ones, and faster."""
        if size > _POOL_SIZE // 2:
            return self.rng.standard_normal(size)
        if not self._starts:
            self._starts = self.rng.integers(_POOL_SIZE // 2, size=_STARTS_AT_ONCE).tolist()
        start = self._starts.pop()
        return _pool()[start : start + size]


@functools.cache
def _pool() -> Array:
    return np.random.default_rng(33_735).standard_normal(_POOL_SIZE)
