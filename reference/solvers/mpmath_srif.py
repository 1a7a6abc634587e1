"""The mpmath reference: the memorandum's own algorithm, in as many bits as it takes."""

from collections.abc import Mapping, Sequence
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from ...cases.case import Case, stored_arrays
from ...cases.model.determinacy import determinacy_with
from ...cases.outputs import OUTPUTS
from ...cases.support.progress import Activity
from ..arithmetic.protocol import Numbers, side_by_side
from ..measures.structure import solvable
from ..srif.model import Model
from ..srif.outputs import true_outputs
from ..srif.pivoting import by_structure
from .precision import Precise, until_agreed


def solve(case: Case, unrounded: Mapping[str, NDArray[Any]] | None = None) -> tuple[Precise, str]:
    """The outputs, and how they were confirmed. `unrounded` gives arrays of fractions to use instead."""
    arrays = stored_arrays(case) | dict(unrounded or {})
    determinacy = solvable(case, determinacy_with(case, arrays["R0"], arrays["A"]))

    def run(bits: int, activity: Activity) -> Precise:
        result = Precise.blank(case, determinacy)
        model = Model(case, arrays, Multiprecision(bits), given_determinacy=determinacy)
        for epochs, outputs in true_outputs(model, by_structure):
            for name, (value,) in outputs.items():
                high = value.astype(float)
                low = value - np.where(np.isfinite(high), high, 0).astype(object)
                part = OUTPUTS[name].part(case, epochs)
                result.high[name][part] = high
                result.low[name][part] = low.astype(float)
            activity.done += epochs.stop - epochs.start
        return result

    return until_agreed(case, "the reference in mpmath", run, 192 + _exponent_span(case))


def _exponent_span(case: Case) -> int:
    """The bits between the largest and smallest input. With fewer, two runs could both lose the small one."""
    exponents = np.concatenate([np.frexp(np.ravel(array) * 1.0)[1] for array in stored_arrays(case).values()])
    return int(exponents.max() - exponents.min())


class Multiprecision:
    """`Arithmetic` on arrays of mpmath numbers, one epoch at a time."""

    def __init__(self, bits: int) -> None:
        self.context: Any = mpmath.MPContext()
        self.context.prec = bits

    def over(self, count: int) -> "Multiprecision":
        assert count == 1
        return self

    def by_epoch(self, array: NDArray[Any]) -> Numbers:
        return self.exact(array[0])

    def joined(self, arrays: Sequence[Numbers]) -> Numbers:
        (array,) = arrays
        return array

    def split(self, array: Numbers) -> list[Numbers]:
        return [array]

    def by_run(self, array: Numbers) -> Numbers:
        return np.asarray(array, object)[None, None]

    def exact(self, array: NDArray[Any]) -> Numbers:
        ratios = (value.as_integer_ratio() for value in array.ravel().tolist())
        numbers = [self.context.mpf(top) / bottom for top, bottom in ratios]
        return np.array(numbers, dtype=object).reshape(array.shape)

    def as_runs(self, array: Numbers) -> Numbers:
        return array[None]

    def rounded(self, array: Numbers) -> Numbers:
        return array

    def product(self, left: Numbers, right: Numbers) -> Numbers:
        return left @ right

    def forked(self, purpose: str) -> "Multiprecision":
        return self

    def log_product(self, vector: Numbers) -> Numbers:
        return np.array([[self.context.log(abs(self.context.fprod(vector)))]], dtype=object)

    def sqrt(self, array: Numbers) -> Numbers:
        return np.frompyfunc(self.context.sqrt, 1, 1)(array)

    def triangularise(self, array: Numbers, with_q: bool) -> tuple[Numbers, Any]:
        """Householder reflections (Appendix A), each confined to the rows where its vector is not zero."""
        array, size, reflections = array.copy(), min(array.shape), []
        for k in range(size):
            rows = [k, *(i for i in range(k + 1, len(array)) if array[i, k])]
            if len(rows) > 1:
                u = array[rows, k]
                norm = self.context.sqrt(self.context.fdot(u, u)) * (-1 if u[0] > 0 else 1)
                u[0] -= norm
                reflections.append((rows, u, 1 / (norm * u[0])))
                self._reflect(array[:, k + 1 :], *reflections[-1])
                array[rows, k] = self.context.zero
                array[k, k] = norm
        if not with_q:
            return array[:size], None
        Q = self.exact(np.eye(len(array), size))
        for reflection in reversed(reflections):
            self._reflect(Q, *reflection)
        return array[:size], Q.T

    def _reflect(self, block: Numbers, rows: list[int], u: Numbers, beta: Any) -> None:
        for column in block.T:
            entries = column[rows]
            if weight := self.context.fdot(u, entries):
                column[rows] = entries + u * (weight * beta)

    def solve_upper(self, R: Numbers, B: Numbers) -> Numbers:
        X = B.copy()
        for column in X.T:
            for i in reversed(range(len(R))):
                column[i] = (column[i] - self.context.fdot(R[i, i + 1 :], column[i + 1 :])) / R[i, i]
        return X

    def divisor(self, matrices: NDArray[Any]) -> Numbers:
        return self.divisor_of(self.by_epoch(matrices))

    def divisor_of(self, matrix: Numbers) -> Numbers:
        """The inverse."""
        n = len(matrix)
        reduced, _ = self.triangularise(side_by_side(matrix, self.exact(np.eye(n))), False)
        return self.solve_upper(reduced[:, :n], reduced[:, n:])

    def inverse(self, divisor: Numbers) -> Numbers:
        return divisor

    def dividend(self, B: Numbers, divisor: Numbers, inverse: Numbers) -> Numbers:
        return B

    def cholesky(self, matrix: Numbers) -> Numbers:
        root = self.exact(np.zeros(matrix.shape))
        for i in range(len(matrix)):
            for k in range(i + 1):
                rest = matrix[i, k] - self.context.fdot(root[i, :k], root[k, :k])
                root[i, k] = self.context.sqrt(rest) if i == k else rest / root[k, k]
        return root
