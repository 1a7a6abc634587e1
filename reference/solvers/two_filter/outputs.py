"""Read an epoch's outputs from its cost, in python-flint."""

from typing import NamedTuple

import flint
import numpy as np

from ....cases.case import Case
from ....cases.forms import filled_prior
from ....cases.model.free_states import Subspace
from ....cases.outputs import Needs, holds
from ...measures import structure
from .balls import Matrix, Mode, block, diagonal, matrix
from .constraints import as_balls, equations, solved
from .normal_equations import Cost


class Moments(NamedTuple):
    """An estimate, as a column, and its covariance."""

    x: Matrix
    P: Matrix


class _OnFreeStates:
    """A cost in terms of the states ξ that its exact equations leave free, with ``X = B ξ + c``.

    Where there is a choice they are those of `subspace`, so that every reference gives the same roots.
    """

    def __init__(self, cost: Cost, subspace: Subspace) -> None:
        n = subspace.n
        self.free = list(range(n))
        self.H = cost.H.tolist()
        self._B = None
        self._c = flint.arb_mat(n, 1)
        if len(cost.exact):
            order = sorted(range(n), key=subspace.free.__contains__)
            solution = solved(cost.exact[:, [*order, n]], n)
            mapping = solution.mapping[np.argsort(order)]
            r = len(solution.free)
            T = as_balls(np.vstack([mapping, equations(np.eye(1, r + 1, r))]))
            self.free = [order[place] for place in solution.free]
            self.H = (T.transpose() * cost.H * T).tolist()
            self._B = as_balls(mapping[:, :r])
            self._c = -as_balls(mapping[:, r:])

    def change(self, of_free: Matrix) -> Matrix:
        return of_free if self._B is None else self._B * of_free

    def point(self, free_states: Matrix) -> Matrix:
        return self.change(free_states) + self._c

    def covariance(self, of_free: Matrix) -> Matrix:
        return of_free if self._B is None else self._B * of_free * self._B.transpose()


class Reader:
    """Computes outputs from the costs of one case, at one precision."""

    def __init__(self, case: Case, mode: Mode) -> None:
        self.case = case
        self.mode = mode
        self._is_given_y = holds(Needs.UNCERTAIN_Y, case)
        self._prior_y = self._y_prior() if case.has_y_prior and self._is_given_y else None

    def moments(self, cost: Cost, subspace: Subspace) -> Moments:
        """The estimate and its covariance (Eq. 2-16)."""
        reduced = _OnFreeStates(cost, subspace)
        x, P = self._solved(reduced.H, len(reduced.free))
        return Moments(reduced.point(x), reduced.covariance(P))

    def outputs(self, cost: Cost, subspace: Subspace) -> dict[str, Matrix]:
        """The outputs that the filter and the smoother share, under their filtered names, and Σ."""
        n = self.case.n
        reduced = _OnFreeStates(cost, subspace)
        H = reduced.H
        r = len(reduced.free)
        last = range(r, r + 1)
        x, P_free = self._solved(H, r)
        P = reduced.covariance(P_free)
        R = self.mode.cholesky(H, r)
        in_slots = matrix(np.eye(n)[reduced.free])
        S = reduced.change(self.mode.inverse(R))
        outputs = {
            "estimate": reduced.point(x),
            "covariance": P,
            "residual_sum": block(H, last, last) - block(H, last, range(r)) * x,
            "information_root": R if r == n else in_slots.transpose() * R * in_slots,
            "covariance_root": S if r == n else S * in_slots,
            "standard_deviation": flint.arb_mat(1, n, [P[k, k].sqrt() for k in range(n)]),
        }
        if cost.C is not None:
            outputs["actual_covariance"] = P * block(cost.C.tolist(), range(n), range(n)) * P
        if self._is_given_y:
            outputs |= self._given_y(reduced, outputs)
        return outputs

    def _solved(self, H: list[list[Matrix]], size: int) -> Moments:
        """The estimate and covariance of the first `size` unknowns, with any others held at zero."""
        P = self.mode.inverse(block(H, range(size), range(size)))
        return Moments(P * block(H, range(size), range(len(H) - 1, len(H))), P)

    def _given_y(self, reduced: _OnFreeStates, outputs: dict[str, Matrix]) -> dict[str, Matrix]:
        n_y = self.case.n_y
        q = self.case.q
        if not n_y:
            same = {"computed_estimate": outputs["estimate"], "computed_covariance": outputs["covariance"]}
            return same | {"sensitivity": flint.arb_mat(q, 0)}
        r = len(reduced.free)
        x, P = self._solved(reduced.H, r - n_y)
        upper = matrix(np.eye(q, self.case.n))
        padded = matrix(np.eye(r, r - n_y))
        with_y = matrix(np.eye(r, n_y, n_y - r)) - padded * P * block(
            reduced.H, range(r - n_y), range(r - n_y, r)
        )
        SEN = upper * reduced.change(with_y)
        P_c = upper * reduced.covariance(padded * P * padded.transpose()) * upper.transpose()
        given_y = {"computed_estimate": upper * reduced.point(padded * x), "computed_covariance": P_c}
        given_y["sensitivity"] = SEN
        if self._prior_y is not None:
            given_y["consider_covariance"] = P_c + SEN * self._prior_y * SEN.transpose()
            given_y["perturbation"] = SEN * diagonal([self._prior_y[k, k].sqrt() for k in range(n_y)])
        return given_y

    def _y_prior(self) -> Matrix:
        """The covariance that the prior alone gives y."""
        case = self.case
        if case.sigma0 is not None:
            root = self.mode.solve(matrix(filled_prior(case)), matrix(np.diag(case.sigma0)))
            y = range(case.q, case.n)
            return block((root * root.transpose()).tolist(), y, y)
        rows = matrix(case.R0[:, structure.y_prior_columns(case)])
        y = range(rows.ncols() - case.n_y, rows.ncols())
        squared = self.mode.sum(rows.transpose() * rows, flint.arb_mat(rows.ncols(), rows.ncols()))
        return block(self.mode.inverse(squared).tolist(), y, y)
