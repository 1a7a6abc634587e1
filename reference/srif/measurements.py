"""One epoch's measurement rows, in the numbers of a given arithmetic."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.model.free_states import free_states_of
from ..arithmetic.batched import diagonal_of
from ..arithmetic.protocol import Arithmetic, Numbers, side_by_side, solve_lower, transposed
from ..batches.windows import rows_of


class Measurements:
    """The rows of some `epochs` of one kind. `arrays` are the case's own, or have fractions in their place.

    Attributes:
        rows: Their numbers among the case's rows, by epoch.
        is_exact: Which of an epoch's have no error.
        stated: Their ``[A z]``.
    """

    def __init__(self, case: Case, arrays: Mapping[str, Any], epochs: list[int], ops: Arithmetic) -> None:
        self.case = case
        self.epochs = epochs
        self.ops = ops
        self.rows = rows_of(case, epochs)
        self.is_exact = case.sigma[self.rows[0]] == 0
        self._arrays = arrays
        self.stated = ops.by_epoch(side_by_side(arrays["A"][self.rows], arrays["z"][self.rows, None]))

    @cached_property
    def whitened(self) -> Numbers:
        """``[A z]`` with errors of unit covariance, and with zeros in place of an exact row."""
        noisy = self.stated
        if self.is_exact.any():
            noisy = noisy * self.ops.exact(~self.is_exact[:, None] * 1.0)
        return self._decorrelated(noisy / self._sigma)

    @cached_property
    def _sigma(self) -> Numbers:
        return self.ops.by_epoch(np.where(self.is_exact, 1, self._arrays["sigma"][self.rows])[..., None])

    @cached_property
    def _root(self) -> Numbers | None:
        return self._root_of(self.case.corr)

    @property
    def binding(self) -> Numbers:
        """``[A z]`` of the exact rows that are not redundant."""
        rows = free_states_of(self.case).binding.get(self.epochs[0], [])
        return self.stated[..., [row - int(self.rows[0, 0]) for row in rows], :]

    def times_actual_noise(self, left: Numbers) -> Numbers:
        """``left @ Λ``, where Λ is a root of the true covariance of the whitened errors (Eq. 5-9)."""
        case = self.case
        true_sigma = case.sigma if case.actual_sigma is None else case.actual_sigma
        ratio = self.ops.by_epoch(true_sigma[self.rows, None]) / self._sigma
        true_root = self._root if case.actual_corr is None else self._root_of(case.actual_corr)
        if true_root is None:
            return left * transposed(ratio)
        return left @ self._decorrelated(ratio * true_root)

    def weighted(self, whitened: Numbers) -> Numbers:
        """``R⁻¹ B`` from the whitened B, where R is the covariance of the errors."""
        if self._root is not None:
            whitened = self.ops.solve_upper(transposed(self._root), whitened)
        return whitened / self._sigma

    def log_of_root(self) -> Numbers:
        """``½ log det R``, over the rows that are not exact."""
        logarithm = self.ops.log_product(self._sigma[..., 0])
        if self._root is None:
            return logarithm
        return logarithm + self.ops.log_product(diagonal_of(self._root))

    def _root_of(self, corr: Any) -> Numbers | None:
        """Of these rows' correlations, from a case's `corr`; ``None`` if they can have none."""
        count = len(self.is_exact)
        if corr is None or count < 2:
            return None
        return self.ops.cholesky(self.ops.rounded(self.ops.by_epoch(corr[self.rows, :count])))

    def _decorrelated(self, block: Numbers) -> Numbers:
        if self._root is None:
            return block
        return solve_lower(self._root, block, self.ops)
