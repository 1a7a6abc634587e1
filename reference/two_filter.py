"""The reference of any precision: normal equations, forward and backward, in python-flint.

It shares no algebra with the SRIF: it carries no square root, and has no orthogonal transformation and no
smoothing recursion. What is known about a state is the quadratic cost ``vᵀ H v`` of ``v = [X; −1]``::

    H = │ Λ   d │      estimate Λ⁻¹ d,  covariance Λ⁻¹,  Σ = c − dᵀ Λ⁻¹ d
        │ dᵀ  c │

The smoothed cost is the sum of two, from the data up to an epoch and from the data after it. Squaring the
condition number is paid for in bits. Λ may be singular, so a singular prior needs nothing special.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import flint
import numpy as np

from ..cases.activity import Activity, doing
from ..cases.case import Case
from ..cases.exact import working_precision
from ..cases.forms import correlation, transition
from ..cases.outputs import SMOOTHED
from ..cases.shapes import Array
from . import structure
from .balls import Matrix, Mode, block, diagonal, matrix, radii, ratios, scaled_rows, two_floats
from .disk import ByEpoch
from .precise import Precise, blank_outputs, until_agreed

_BALL_BITS = 384
_SMALL_BALL = 1e-34
_MOST_BALL_STEPS = 12
"""Radii grow geometrically with the time steps, so beyond this many they are not worth computing."""
_CHUNK = 1024
_MOST_BALLS_KEPT = 1_000_000
"""Of the filter's costs, for the smoother. Each takes about a hundred bytes."""


def solve(case: Case, text: str = "the reference in python-flint") -> tuple[Precise, str]:
    """The outputs, and how they were confirmed. `text` is what a display of progress calls this work."""
    first = structure.first_determined(case)
    if case.Rw is None or case.n_epochs <= _MOST_BALL_STEPS:
        try:
            with doing(f"{case.name}: {text}", 2 * case.n_epochs) as activity:
                result, radius = _run(case, first, Mode(_BALL_BITS, rigorous=True), activity)
            if result.largest(lambda name, epochs: radius[name][epochs]) <= _SMALL_BALL:
                return result, f"rigorous enclosure at {_BALL_BITS} bits"
        except ZeroDivisionError:  # the balls have grown to hold a singular matrix
            pass

    def on_midpoints(bits: int, activity: Activity) -> Precise:
        return _run(case, first, Mode(bits, rigorous=False), activity)[0]

    return until_agreed(case, text, on_midpoints, 192)


def _run(case: Case, first: int, mode: Mode, activity: Activity) -> tuple[Precise, dict[str, ByEpoch]]:
    result = Precise.blank(case, first)
    radius = blank_outputs(case, first) if mode.rigorous else {}
    with working_precision(mode.bits):
        for epochs, outputs in _Problem(case, mode).outputs(first):
            for name, value in outputs.items():
                shape = result.high[name].shape[1:]
                high, low = two_floats(value)
                result.high[name][epochs] = high.reshape(shape)
                result.low[name][epochs] = low.reshape(shape)
                if mode.rigorous:
                    radius[name][epochs] = np.reshape(radii(value), shape)
            activity.done += 1
    return result, radius


def _smoothed(outputs: dict[str, Matrix]) -> dict[str, Matrix]:
    return {SMOOTHED[name]: value for name, value in outputs.items() if name in SMOOTHED}


@dataclass(frozen=True)
class _Cost:
    """`H`, and for actual statistics the true covariance `C` of the noise in d (Λ, if they are right)."""

    H: Matrix
    C: Matrix | None


class _Problem:
    def __init__(self, case: Case, mode: Mode) -> None:
        self.case, self.mode, self.actual = case, mode, case.has_actual_statistics
        self.prior_y = self._y_prior() if case.has_y_prior else None

    def outputs(self, first: int) -> Iterator[tuple[int | slice, dict[str, Matrix]]]:
        """Yield ``(epochs, outputs)`` for the filter and then for the smoother."""
        case = self.case
        steps = 0 if case.Rw is None else case.n_epochs - 1
        stride = math.isqrt(steps) if steps * case.n**2 > _MOST_BALLS_KEPT else 1
        stride = max(stride, 1)
        kept = []
        cost = self._prior()
        outputs = {}
        for j in range(case.n_epochs):
            cost = self._measured(cost, j)
            if j >= first:
                outputs = self._read(cost)
                yield j, outputs
            if j < steps:
                if j % stride == 0:
                    kept.append(cost)
                cost = self._forward(cost, j)
        yield slice(steps, None), _smoothed(outputs)
        nothing = flint.arb_mat(case.n + 1, case.n + 1)
        later = _Cost(nothing, nothing if self.actual else None)
        for start in reversed(range(0, steps, stride)):
            epochs = range(start, min(start + stride, steps))
            filtered = self._refiltered(kept.pop(), epochs)
            for j in reversed(epochs):
                later = self._backward(self._measured(later, j + 1), j)
                yield j, _smoothed(self._read(self._sum(filtered.pop(), later)))

    def _refiltered(self, first: _Cost, epochs: range) -> list[_Cost]:
        """The filter's cost at each of `epochs`, from that at the first. A long arc keeps only a few."""
        costs = [first]
        for j in epochs[1:]:
            costs.append(self._measured(self._forward(costs[-1], j - 1), j))
        return costs

    def _sum(self, a: _Cost, b: _Cost) -> _Cost:
        return _Cost(self.mode.sum(a.H, b.H), self.mode.sum(a.C, b.C) if self.actual else None)

    def _prior(self) -> _Cost:
        rows = noise = matrix(np.column_stack([self.case.R0, self.case.z0]))
        if (pair := structure.actual_prior(self.case)) is not None:
            noise = self.mode.solve(matrix(pair[1].T), matrix(pair[0].T) * rows)
        return _Cost(rows.transpose() * rows, noise.transpose() * noise if self.actual else None)

    def _y_prior(self) -> Matrix:
        """The covariance that the prior alone gives y."""
        rows = matrix(self.case.R0[:, structure.y_prior_columns(self.case)])
        y = range(rows.ncols() - self.case.n_y, rows.ncols())
        squared = self.mode.sum(rows.transpose() * rows, flint.arb_mat(rows.ncols(), rows.ncols()))
        return block(self.mode.inverse(squared).tolist(), y, y)

    def _measured(self, cost: _Cost, j: int) -> _Cost:
        """Eq. 2-15, with the weight matrix that `sigma` and `corr` make."""
        case, span, corr = self.case, self.case.rows(j), correlation(self.case, j)
        size = _CHUNK if corr is None else max(len(corr), 1)
        for start in range(span.start, span.stop, size):
            rows = slice(start, min(start + size, span.stop))
            sigma = case.sigma[rows]
            data = scaled_rows(
                np.column_stack([case.A[rows], case.z[rows]]), ratios(np.ones(len(sigma)), sigma)
            )
            weighted = data if corr is None else self.mode.solve(matrix(corr), data)
            C = None
            if self.actual:
                true = sigma if case.actual_sigma is None else case.actual_sigma[rows]
                noise = diagonal(ratios(true, sigma)) * weighted
                C = noise.transpose() * (noise if corr is None else matrix(corr) * noise)
            cost = self._sum(cost, _Cost(data.transpose() * weighted, C))
        return cost

    def _forward(self, cost: _Cost, j: int) -> _Cost:
        """The cost of the next state. The old state is ``Φ⁻¹ (X' − G w)``, or follows from the old p."""
        case, n = self.case, self.case.n
        Phi, G, _, _ = transition(case, j)
        if case.M is None:
            back = self.mode.inverse(self._bordered(Phi))
            return self._minimised(cost, j, back, -back * self._inputs(G), *self._noise_rows(j))
        by_p = np.eye(n, case.n_p)
        by_p[case.n_p :] = -Phi[case.n_p :, : case.n_p]
        by_next = self._bordered(np.diag(np.arange(n) >= case.n_p).astype(float))
        mean, weight = self._noise_rows(j)
        on_next = weight * matrix(np.eye(case.n_p, n + 1)) + mean
        on_p = -weight * diagonal(case.M[j].tolist())
        return self._minimised(cost, j, by_next, self._inputs(by_p), on_next, on_p)

    def _backward(self, cost: _Cost, j: int) -> _Cost:
        """The cost that a cost of ``X' = Φ X + G w`` puts on X. No inverse of Φ is needed."""
        Phi, G, _, _ = transition(self.case, j)
        return self._minimised(cost, j, self._bordered(Phi), self._inputs(G), *self._noise_rows(j))

    def _minimised(self, cost: _Cost, j: int, T: Matrix, T_u: Matrix, W: Matrix, W_u: Matrix) -> _Cost:
        """The least, over u, of the cost of ``T v + T_u u`` plus ``‖W v + W_u u‖²``, as a cost of v."""
        if T_u.ncols():
            pull = T_u.transpose() * cost.H
            H_uu = self.mode.sum(pull * T_u, W_u.transpose() * W_u)
            gain = self.mode.solve(H_uu, pull * T + W_u.transpose() * W)
            T, W = T - T_u * gain, W - W_u * gain
        carried = _Cost(T.transpose() * cost.H * T, T.transpose() * cost.C * T if self.actual else None)
        noise = W
        if self.case.Rw is not None and self.case.actual_Rw is not None:
            noise = diagonal(ratios(self.case.Rw[j], self.case.actual_Rw[j])) * W
        return self._sum(
            carried, _Cost(W.transpose() * W, noise.transpose() * noise if self.actual else None)
        )

    def _noise_rows(self, j: int) -> tuple[Matrix, Matrix]:
        """``Rw w − zw`` as rows on v and on w."""
        _, _, Rw, zw = transition(self.case, j)
        on_v = np.column_stack([np.zeros((len(zw), self.case.n)), zw])
        return matrix(on_v), matrix(np.diag(Rw))

    def _bordered(self, square: Array) -> Matrix:
        """A map of X as a map of v."""
        bordered = np.eye(self.case.n + 1)
        bordered[:-1, :-1] = square
        return matrix(bordered)

    def _inputs(self, columns: Array) -> Matrix:
        return matrix(np.vstack([columns, np.zeros(columns.shape[1])]))

    def _read(self, cost: _Cost) -> dict[str, Matrix]:
        """Eq. 2-16, and the same with y held fixed."""
        n, q, H = self.case.n, self.case.q, cost.H.tolist()
        X, upper, y, last = range(n), range(q), range(q, n), range(n, n + 1)
        P, d = self.mode.inverse(block(H, X, X)), block(H, X, last)
        P_c = P if q == n else self.mode.inverse(block(H, upper, upper))
        estimate, SEN = P * d, -P_c * block(H, upper, y)
        outputs = {"estimate": estimate, "covariance": P, "computed_covariance": P_c, "sensitivity": SEN}
        outputs["residual_sum"] = block(H, last, last) - d.transpose() * estimate
        outputs["computed_estimate"] = P_c * block(H, upper, last)
        R = self.mode.cholesky(H, n)
        outputs["information_root"] = R
        outputs["covariance_root"] = self.mode.inverse(R)
        outputs["standard_deviation"] = flint.arb_mat(1, n, [P[k, k].sqrt() for k in X])
        if self.prior_y is not None:
            outputs["consider_covariance"] = P_c + SEN * self.prior_y * SEN.transpose()
            outputs["perturbation"] = SEN * diagonal([self.prior_y[k, k].sqrt() for k in range(n - q)])
        if cost.C is not None:
            outputs["actual_covariance"] = P * block(cost.C.tolist(), X, X) * P
        return outputs
