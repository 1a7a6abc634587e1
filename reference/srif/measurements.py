"""One epoch's measurement rows, in the numbers of a given arithmetic."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.forms import actual_correlation, correlation
from ...cases.model.free_states import free_states_of
from ..arithmetic.protocol import Arithmetic, Numbers, solve_lower, transposed


class Measurements:
    """The rows of epoch `j`. `arrays` are the case's own, or have exact fractions in their place.

    Attributes:
        rows: Their slice of the case's rows.
        is_exact: Which of them have no error.
        stated: Their ``[A z]``.
        whitened: The same with errors of unit covariance, and with zeros in place of an exact row.
    """

    def __init__(self, case: Case, arrays: Mapping[str, Any], j: int, ops: Arithmetic) -> None:
        self.case = case
        self.j = j
        self.ops = ops
        self.rows = case.rows(j)
        self.is_exact = case.sigma[self.rows] == 0
        self._sigma = ops.exact(np.where(self.is_exact, 1, arrays["sigma"][self.rows])[:, None])
        self.stated = ops.exact(np.column_stack([arrays["A"][self.rows], arrays["z"][self.rows]]))
        self._root = self._root_of(correlation(case, j))
        noisy = self.stated * ops.exact(~self.is_exact[:, None] * 1.0) if self.is_exact.any() else self.stated
        self.whitened = self._decorrelated(noisy / self._sigma)

    @property
    def binding(self) -> Numbers:
        """``[A z]`` of the exact rows that are not redundant."""
        places = [row - self.rows.start for row in free_states_of(self.case).binding.get(self.j, [])]
        return self.stated[..., places, :]

    def times_actual_noise(self, left: Numbers) -> Numbers:
        """``left @ Λ``, where Λ is a root of the true covariance of the whitened errors (Eq. 5-9)."""
        case = self.case
        true_sigma = case.sigma if case.actual_sigma is None else case.actual_sigma
        ratio = self.ops.exact(true_sigma[self.rows, None]) / self._sigma
        true_root = (
            self._root if case.actual_corr is None else self._root_of(actual_correlation(case, self.j))
        )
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
        return logarithm + self.ops.log_product(np.diagonal(self._root, axis1=-2, axis2=-1))

    def _root_of(self, corr: Any) -> Numbers | None:
        if corr is None or len(corr) < 2:
            return None
        return self.ops.cholesky(self.ops.rounded(self.ops.exact(corr)))

    def _decorrelated(self, block: Numbers) -> Numbers:
        if self._root is None:
            return block
        return solve_lower(self._root, block, self.ops)
