"""The memorandum's filter and smoother (Sections II to V), written once for any arithmetic.

In double-double or mpmath numbers it is a reference. In floats with added noise it is the budget's filter,
and then every array has a leading axis of runs. So the code that sets the budget is code that python-flint's
reference checks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .arithmetic import Arithmetic, Numbers, compress, gram, side_by_side, stacked, upper_root
from .basis import Choice
from .model import Model, Step
from .solution import Outputs, Solution, as_smoothed, y_prior_root


@dataclass(frozen=True)
class _Noise:
    """New noise as a function of the old: ``on_old @ ν + fresh @ (unit white noise)`` (Eq. 5-9)."""

    on_old: Numbers
    fresh: Numbers

    def rows(self, rows: slice) -> "_Noise":
        return _Noise(self.on_old[..., rows, :], self.fresh[..., rows, :])

    def after(self, Lambda: Numbers, ops: Arithmetic) -> Numbers:
        """A factor of the new noise's covariance, from one of the old."""
        return compress(side_by_side(self.on_old @ Lambda, self.fresh), ops)


@dataclass(frozen=True)
class Stored:
    """What a time update leaves for the smoother: its `Step`'s choices, and Eq. 3-12 on ``[u, X', z]``."""

    basis: list[int]
    divisor: Any
    rows: Numbers
    noise: _Noise | None = None

    def solved(self, ops: Arithmetic) -> tuple[Numbers, Numbers, Numbers]:
        """``gain, mean, root`` such that ``u = mean + gain @ X' + root @ ν`` (Eq. 4-1)."""
        k = self.rows.shape[-2]
        solved = ops.solve_upper(self.rows[..., :k], side_by_side(ops.exact(np.eye(k)), self.rows[..., k:]))
        return -solved[..., k:-1], solved[..., -1:], solved[..., :k]


@dataclass(frozen=True)
class Filtered:
    """An epoch's ``[R z]`` and Σ, the Λ of its noise, and what the step from it stored and predicted."""

    array: Numbers
    total: Numbers
    Lambda: Numbers | None
    measured: _Noise | None
    stored: Stored | None
    predicted: Numbers


@dataclass(frozen=True)
class Factored:
    """An estimate with a factor of its covariance, and the same conditional on y (Eq. 2-19)."""

    X: Numbers
    root: Numbers
    X_c: Numbers
    root_c: Numbers
    SEN: Numbers

    def squared(self) -> Solution:
        P = gram(self.root)
        P_c = P if self.root_c.shape == self.root.shape else gram(self.root_c)
        return Solution(self.X, P, self.root, self.X_c, P_c, self.SEN)


class _Record(NamedTuple):
    """What the smoother needs of a `Filtered`."""

    Lambda: Numbers | None
    measured: _Noise | None
    stored: Stored | None


def filter_and_smooth(model: Model[Arithmetic], first: int, choice: Choice) -> Iterator[tuple[int, Outputs]]:
    """Yield ``(epoch, outputs)``: filtered from epoch `first` on, then smoothed from the last one back."""
    ops = model.ops
    prior_y = y_prior_root(model)

    def outputs_of(solution: Factored, actual: Numbers | None) -> Outputs:
        outputs = solution.squared().outputs(prior_y, ops)
        if actual is not None:
            outputs["actual_covariance"] = gram(actual)  # Eq. 5-4
        return outputs

    trail = model.new_trail()
    solution = None
    for j, epoch in enumerate(forward(model, choice)):
        if model.smooths:
            trail.append(_Record(epoch.Lambda, epoch.measured, epoch.stored))
        if j >= first:
            solution = solve(epoch.array, model)
            actual = None if epoch.Lambda is None else solution.root @ epoch.Lambda
            yield j, outputs_of(solution, actual) | {"residual_sum": epoch.total}
    if model.smooths and solution is not None:
        for j, smoothed, actual in _smooth(solution, trail, model):
            yield j, as_smoothed(outputs_of(smoothed, actual))


def forward(model: Model[Arithmetic], choice: Choice) -> Iterator[Filtered]:
    """The filter, epoch by epoch. `choice` picks the basis of each time update."""
    ops = model.ops
    n = model.case.n
    array = model.prior()
    Lambda = model.prior_noise()
    total = ops.exact(np.zeros((1, 1)))
    for j in range(model.case.n_epochs):
        # Eqs. 2-11 and 2-12
        data, data_noise = model.measurements(j)
        reduced, Qt = ops.triangularise(stacked(array, data), Lambda is not None)
        array = reduced[..., :n, :]
        unfitted = reduced[..., None, n:, n]
        total = ops.rounded(total + (unfitted * unfitted).sum(axis=-1)[..., None])
        measured = None
        if Lambda is not None:
            measured = _Noise(Qt[..., :n, :n], compress(data_noise(Qt[..., :n, n:]), ops))
            Lambda = measured.after(Lambda, ops)
        if not model.moves(j):
            yield Filtered(array, total[..., 0, 0], Lambda, measured, None, array)
            continue
        basis = choice(model.dynamics(j), ops.as_runs(array[..., :n]))
        predicted, stored = time_update(array, model.step(j, basis), ops)
        yield Filtered(array, total[..., 0, 0], Lambda, measured, stored, predicted)
        array = predicted
        if Lambda is not None and stored.noise is not None:
            Lambda = stored.noise.rows(slice(-n, None)).after(Lambda, ops)


def time_update(array: Numbers, step: Step, ops: Arithmetic) -> tuple[Numbers, Stored]:
    """Eqs. 3-9 and 3-10, for any basis: the new array, and what the smoother needs.

    │ Rw ∂w/∂u   Rw ∂w/∂X'   z_w │      │ R_u*  R_uX*  z_u* │
    │ R ∂X/∂u    R ∂X/∂X'    z   │  →   │  0     R'     z'  │
    """
    k = len(step.free)
    rows = side_by_side(step.information(array[..., :-1], ops), stacked(step.zw, array[..., -1:]))
    reduced, Qt = ops.triangularise(rows, step.actual is not None)
    noise = None if step.actual is None else _Noise(Qt[..., k:], Qt[..., :k] * step.actual[..., None, :])
    return reduced[..., k:, k:], Stored(step.basis, step.divisor, reduced[..., :k, :], noise)


def solve(array: Numbers, model: Model[Arithmetic]) -> Factored:
    """Eqs. 2-13 and 2-19."""
    ops = model.ops
    n = model.case.n
    q = model.q
    whole = ops.solve_upper(array[..., :n], side_by_side(ops.exact(np.eye(n)), array[..., n:]))
    if not model.n_y:
        return _without_y(whole[..., n:], whole[..., :n])
    upper = ops.solve_upper(array[..., :q, :q], array[..., :q, q:])
    return Factored(whole[..., n:], whole[..., :n], upper[..., -1:], whole[..., :q, :q], -upper[..., :-1])


def _without_y(X: Numbers, root: Numbers) -> Factored:
    return Factored(X, root, X, root, root[..., :0])


def _smooth(
    last: Factored, trail: Sequence[_Record], model: Model[Arithmetic]
) -> Iterator[tuple[int, Factored, Numbers | None]]:
    """Eqs. 4-1 to 4-8, carrying factors in place of the covariances of Eq. 4-9.

    For actual statistics the smoothed error is ``K ν + later @ ζ``: ν is the noise of the filter's data
    equation at that epoch, and ζ is unit noise that enters afterwards and so is independent of it.
    """
    ops = model.ops
    s = last
    K = s.root
    later = s.root[..., :0]
    for j in reversed(range(len(trail))):
        epoch = trail[j]
        if (stored := epoch.stored) is not None:
            # The step is made anew: a smoother's roundings in applying it are not those of the filter.
            old_state = model.step(j, stored.basis, stored.divisor).old_state(ops)
            k = stored.rows.shape[-2]
            by_u = old_state[..., :k]
            gain, mean, root = stored.solved(ops)
            # X = F X' + shift + E ν*
            F = old_state[..., k:] + ops.rounded(by_u @ gain)
            shift = by_u @ mean
            E = by_u @ root
            s = _earlier(s, F, shift, E, model)
            if stored.noise is not None:
                on_noise = side_by_side(E, F @ K)
                K = on_noise @ stored.noise.on_old
                later = side_by_side(F @ later, on_noise @ stored.noise.fresh)
        yield j, s, None if epoch.Lambda is None else side_by_side(K @ epoch.Lambda, later)
        if epoch.measured is not None:
            later = compress(side_by_side(later, K @ epoch.measured.fresh), ops)
            K = K @ epoch.measured.on_old


def _earlier(later: Factored, F: Numbers, shift: Numbers, E: Numbers, model: Model[Arithmetic]) -> Factored:
    """The solution for ``X = F X' + shift + E ν*``, from that for X'."""
    ops = model.ops
    q = model.q
    X = F @ later.X + shift
    root = upper_root(side_by_side(F @ later.root, E), ops)
    if not model.n_y:
        return _without_y(X, root)
    F_c = F[..., :q, :q]
    return Factored(
        X=X,
        root=root,
        X_c=F_c @ later.X_c + shift[..., :q, :],
        root_c=upper_root(side_by_side(F_c @ later.root_c, E[..., :q, :]), ops),
        SEN=F_c @ later.SEN + F[..., :q, q:],
    )
