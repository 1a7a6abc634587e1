"""The memorandum's filter and smoother (Sections II to V), written once for any arithmetic.

In mpmath numbers it is a reference. In floats with added noise it is the budget's filter, and then every
array has a leading axis of runs. So the code that sets the budget is code that the other reference checks.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..cases.case import Case
from . import structure
from .arithmetic import Arithmetic, Numbers, gram, side_by_side, transposed
from .model import Model, Step

Outputs = dict[str, Numbers]


@dataclass(frozen=True)
class _Noise:
    """New noise as a function of the old: ``on_old @ ν + fresh @ (unit white noise)`` (Eq. 5-9)."""

    on_old: Numbers
    fresh: Numbers

    def rows(self, rows: slice) -> "_Noise":
        return _Noise(self.on_old[..., rows, :], self.fresh[..., rows, :])


@dataclass(frozen=True)
class _Solution:
    """An estimate with a factor of its covariance, and the same conditional on y (Eq. 2-19)."""

    X: Numbers
    root: Numbers
    X_c: Numbers
    root_c: Numbers
    SEN: Numbers


@dataclass(frozen=True)
class _Trail:
    """What the smoother needs of one epoch and of the step that left it."""

    Lambda: Numbers | None
    measured: _Noise | None
    rows: Numbers | None = None
    stepped: _Noise | None = None


def filter_and_smooth(
    case: Case, arrays: Mapping[str, Any], ops: Arithmetic, first: int
) -> Iterator[tuple[int, Outputs]]:
    """Yield ``(epoch, outputs)``: filtered from epoch `first` on, then smoothed from the last one back."""
    model, n = Model(case, arrays, ops), case.n
    prior_y = _y_prior_root(case, model, ops) if case.has_y_prior else None
    array, Lambda, total = model.prior(), model.prior_noise(), 0
    trail: list[_Trail] = []
    for j in range(case.n_epochs):
        # Eqs. 2-11 and 2-12
        data, data_noise = model.measurements(j)
        reduced, Qt = ops.triangularise(np.concatenate([array, data], axis=-2), Lambda is not None)
        array, measured = reduced[..., :n, :], None
        total = total + (reduced[..., n:, n] ** 2).sum(axis=-1)
        if Lambda is not None:
            measured = _Noise(Qt[..., :n, :n], _compress(data_noise(Qt[..., :n, n:]), ops))
            Lambda = _compress(side_by_side(measured.on_old @ Lambda, measured.fresh), ops)
        if j >= first:
            solution = _solve(array, case.q, ops)
            actual = None if Lambda is None else solution.root @ Lambda
            yield j, _outputs(solution, prior_y, actual, ops) | {"residual_sum": total}
        step = model.step(j)
        if step is None:
            trail.append(_Trail(Lambda, measured))
            continue
        array, rows, stepped = _time_update(array, step, ops)
        trail.append(_Trail(Lambda, measured, rows, stepped))
        if Lambda is not None and stepped is not None:
            kept = stepped.rows(slice(-n, None))
            Lambda = _compress(side_by_side(kept.on_old @ Lambda, kept.fresh), ops)
    for j, solution, actual in _smooth(_solve(array, case.q, ops), trail, model):
        yield (
            j,
            {f"smoothed_{name}": value for name, value in _outputs(solution, prior_y, actual, ops).items()},
        )


def _time_update(array: Numbers, step: Step, ops: Arithmetic) -> tuple[Numbers, Numbers, _Noise | None]:
    """Eqs. 3-9 and 3-10: the new array, the rows of Eq. 3-12, and the noise of both.

    │ noise rows on u   on X'   z_w │      │ R_u*  R_uX*  z_u* │
    │ R ∂X/∂u      R ∂X/∂X'     z   │  →   │  0     R'     z'  │
    """
    k, R = step.by_u.shape[-1], array[..., :-1]
    if step.Phi is not None:
        R = ops.dividend(R, step.Phi, step.by_next)
    carried = side_by_side(R @ step.by_u, R @ step.by_next, array[..., -1:])
    reduced, Qt = ops.triangularise(np.concatenate([step.rows, carried], axis=-2), step.actual is not None)
    noise = None if step.actual is None else _Noise(Qt[..., k:], Qt[..., :k] * step.actual[..., None, :])
    return reduced[..., k:, k:], reduced[..., :k, :], noise


def _solve(array: Numbers, q: int, ops: Arithmetic) -> _Solution:
    """Eqs. 2-13 and 2-19."""
    n = array.shape[-2]
    whole = ops.solve_upper(array[..., :n], side_by_side(ops.exact(np.eye(n)), array[..., n:]))
    upper = ops.solve_upper(array[..., :q, :q], array[..., :q, q:])
    return _Solution(whole[..., n:], whole[..., :n], upper[..., -1:], whole[..., :q, :q], -upper[..., :-1])


def _smooth(s: _Solution, trail: list[_Trail], model: Model) -> Iterator[tuple[int, _Solution, Any]]:
    """Eqs. 4-1 to 4-8, carrying factors in place of the covariances of Eq. 4-9.

    For actual statistics the smoothed error is ``K ν + later @ ζ``: ν is the noise of the filter's data
    equation at that epoch, and ζ is unit noise that enters afterwards and so is independent of it.
    """
    K, later, q, ops = s.root, s.root[..., :0], model.case.q, model.ops
    for j, mark in reversed(list(enumerate(trail))):
        # The step is made anew: a smoother's roundings in applying it are not those of the filter.
        if (step := model.step(j)) is not None and mark.rows is not None:
            by_u, by_next, k = step.by_u, step.by_next, mark.rows.shape[-2]
            L = ops.solve_upper(mark.rows[..., :k], side_by_side(ops.exact(np.eye(k)), mark.rows[..., k:]))
            # X = F X' + shift + E ν*
            F = by_next - ops.rounded(by_u @ L[..., k:-1])
            shift, E = by_u @ L[..., -1:], by_u @ L[..., :k]
            F_c = F[..., :q, :q]
            s = _Solution(
                X=F @ s.X + shift,
                root=_compress(side_by_side(F @ s.root, E), ops),
                X_c=F_c @ s.X_c + shift[..., :q, :],
                root_c=_compress(side_by_side(F_c @ s.root_c, E[..., :q, :]), ops),
                SEN=F_c @ s.SEN + F[..., :q, q:],
            )
            if mark.stepped is not None:
                gain = side_by_side(E, F @ K)
                K, later = gain @ mark.stepped.on_old, side_by_side(F @ later, gain @ mark.stepped.fresh)
        yield j, s, None if mark.Lambda is None else side_by_side(K @ mark.Lambda, later)
        if mark.measured is not None:
            K, later = K @ mark.measured.on_old, _compress(side_by_side(later, K @ mark.measured.fresh), ops)


def _outputs(s: _Solution, prior_y: Numbers | None, actual: Numbers | None, ops: Arithmetic) -> Outputs:
    outputs = {"estimate": s.X[..., 0], "covariance": gram(s.root), "sensitivity": s.SEN}
    outputs |= {"computed_estimate": s.X_c[..., 0], "computed_covariance": gram(s.root_c)}
    if prior_y is not None:
        # Eq. 2-20 and Γ
        outputs["consider_covariance"] = outputs["computed_covariance"] + gram(s.SEN @ prior_y)
        outputs["perturbation"] = s.SEN * ops.sqrt((prior_y**2).sum(axis=-1))[..., None, :]
    if actual is not None:
        outputs["actual_covariance"] = gram(actual)  # Eq. 5-4
    return outputs


def _y_prior_root(case: Case, model: Model, ops: Arithmetic) -> Numbers:
    """A factor of the covariance that the prior alone gives y."""
    reduced, _ = ops.triangularise(model.prior()[..., structure.y_prior_columns(case)], False)
    return ops.solve_upper(reduced[..., -case.n_y :, -case.n_y :], ops.exact(np.eye(case.n_y)))


def _compress(factor: Numbers, ops: Arithmetic) -> Numbers:
    """A factor of the same covariance with no more columns than rows (Eq. 5-10)."""
    if 0 in factor.shape:
        return factor[..., :0]
    return transposed(ops.triangularise(transposed(factor), False)[0])
