"""The memorandum's filter and smoother (Sections II to V), written once for any arithmetic.

In double-double or mpmath numbers it is a reference. In floats with added noise it is the budget's filter,
and then every array has a leading axis of runs. So the code that sets the budget is code that python-flint's
reference checks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arithmetic.protocol import Arithmetic, Numbers, compress, gram, side_by_side, stacked, upper_root
from ..batches.joining import joined, layout, split
from ..batches.windows import grouped, windows
from .model import Model, Rows
from .pivoting import Choice
from .reduced_state import ReducedState, in_slots
from .solution import Solution
from .step import Step


@dataclass(frozen=True)
class _Noise:
    """How an update mixes the noise: the new is ``on_old @ ν + fresh @ (unit white noise)`` (Eq. 5-9)."""

    on_old: Numbers
    fresh: Numbers

    def rows(self, rows: slice) -> "_Noise":
        return _Noise(self.on_old[..., rows, :], self.fresh[..., rows, :])

    def after(self, Lambda: Numbers, ops: Arithmetic) -> Numbers:
        """A factor of the new noise's covariance, from one of the old."""
        return compress(side_by_side(self.on_old @ Lambda, self.fresh), ops)


@dataclass(frozen=True)
class SmootherRows:
    """What a time update stores for the smoother: its choice of basis, and Eq. 3-12 on ``[u, ξ', z]``."""

    reduced_state: ReducedState
    basis: list[int]
    divisor: Any
    rows: Numbers
    noise: _Noise | None = None

    def step(self, model: Model[Arithmetic], epochs: list[int]) -> Step:
        """Build the step again, with fresh noise: a smoother's roundings differ from the filter's."""
        return model.step(epochs, self.reduced_state, self.basis, self.divisor)

    def solved(self, ops: Arithmetic) -> tuple[Numbers, Numbers, Numbers]:
        """``gain, mean, root`` such that ``u = mean + gain @ ξ' + root @ ν`` (Eq. 4-1)."""
        k = self.rows.shape[-2]
        solved = ops.solve_upper(self.rows[..., :k], side_by_side(ops.exact(np.eye(k)), self.rows[..., k:]))
        return -solved[..., k:-1], solved[..., -1:], solved[..., :k]


@dataclass(frozen=True)
class Filtered:
    """One epoch of the filter.

    `updated` is ``[R z]`` after the measurements, `total` is Σ, and `predicted` is ``[R z]`` after the next
    time update, which leaves `stored` for the smoother. With actual statistics, `Lambda` is a root of the
    true covariance of the noise in `updated`, and `measured` is how the measurement update mixed that noise.
    """

    updated: Rows
    total: Numbers
    Lambda: Numbers | None
    measured: _Noise | None
    stored: SmootherRows | None
    predicted: Rows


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


class SmootherInput(NamedTuple):
    """What the smoother needs of a `Filtered`."""

    Lambda: Numbers | None
    measured: _Noise | None
    stored: SmootherRows | None


class Smoothed(NamedTuple):
    """An epoch's solution, a factor of its actual covariance, and how X moves with the next state."""

    solution: Factored
    actual: Numbers | None
    by_next: Numbers | None


def forward(model: Model[Arithmetic], choice: Choice) -> Iterator[Filtered]:
    """The filter, epoch by epoch. `choice` picks the basis of each time update."""
    ops = model.ops
    of_actual = model.apart("actual").ops
    rows = model.prior()
    Lambda = model.prior_noise()
    total = ops.exact(np.zeros((1, 1)))
    for j in range(model.case.n_epochs):
        rows, share, measured = measurement_update(rows, model, j, Lambda is not None)
        total = ops.rounded(total + share)
        if Lambda is not None and measured is not None:
            Lambda = measured.after(Lambda, of_actual)
        if not model.moves(j):
            yield Filtered(rows, total[..., 0, 0], Lambda, measured, None, rows)
            continue
        predicted, stored = time_update(rows, model, j, choice)
        yield Filtered(rows, total[..., 0, 0], Lambda, measured, stored, predicted)
        rows = predicted
        if Lambda is not None and stored.noise is not None:
            Lambda = stored.noise.rows(slice(stored.rows.shape[-2], None)).after(Lambda, of_actual)


def measurement_update(
    rows: Rows, model: Model[Arithmetic], j: int, with_noise: bool = False
) -> tuple[Rows, Numbers, _Noise | None]:
    """Eqs. 2-11 and 2-12: the new array, the epoch's term of Σ (1×1), and on request how the noise mixes."""
    ops = model.ops
    array = rows.array
    reduced_state = rows.reduced_state
    if j in model.free_states.binding:
        binding = model.measurements([j]).binding
        reduced_state, T = reduced_state.restricted(binding, model.free_states.filtered[j], ops)
        array = ops.product(array, T)
    r = len(reduced_state.free)
    old = array.shape[-2]
    data = reduced_state.on_free(model.whitened(j), ops)
    reduced, Qt = ops.triangularise(stacked(array, data), with_noise)
    share = gram(reduced[..., None, r:, r])
    noise = None
    if with_noise:
        actual = model.apart("actual")
        fresh = actual.measurements([j]).times_actual_noise(Qt[..., :r, old:])
        noise = _Noise(Qt[..., :r, :old], compress(fresh, actual.ops))
    return Rows(reduced[..., :r, :], reduced_state), share, noise


def time_update(rows: Rows, model: Model[Arithmetic], j: int, choice: Choice) -> tuple[Rows, SmootherRows]:
    """Eqs. 3-9 and 3-10, for any basis: the new array, and what the smoother needs.

    │ Rw ∂w/∂u   Rw ∂w/∂X'   z_w │      │ R_u*  R_uX*  z_u* │
    │ R ∂X/∂u    R ∂X/∂X'    z   │  →   │  0     R'     z'  │
    """
    ops = model.ops
    step = model.chosen_step(j, rows.reduced_state, choice, rows.array[..., :-1])
    k = len(step.free)
    n_w = step.n_w
    reduced, Qt = ops.triangularise(step.equations(rows.array, ops), step.actual is not None)
    noise = None if step.actual is None else _Noise(Qt[..., n_w:], Qt[..., :n_w] @ step.actual)
    stored = SmootherRows(rows.reduced_state, step.basis, step.divisor, reduced[..., :k, :], noise)
    return Rows(reduced[..., k:, k:], step.after), stored


def mean_and_root(rows: Rows, ops: Arithmetic) -> tuple[Numbers, Numbers]:
    """Eq. 2-13. The root is n×n and upper triangular, with a column of zeros for a state that is not free."""
    reduced_state = rows.reduced_state
    r = len(reduced_state.free)
    whole = ops.solve_upper(rows.array[..., :r], side_by_side(ops.exact(np.eye(r)), rows.array[..., r:]))
    root = in_slots(reduced_state.change(whole[..., :r], ops), reduced_state.free, reduced_state.n, ops)
    return reduced_state.point(whole[..., r:], ops), root


def solve(rows: Rows, model: Model[Arithmetic]) -> Factored:
    """Eqs. 2-13 and 2-19."""
    q = model.q
    n_y = model.n_y
    X, root = mean_and_root(rows, model.ops)
    if not n_y:
        return _without_y(X, root)
    ops = model.apart("consider").ops
    reduced_state = rows.reduced_state
    others = len(reduced_state.free) - n_y
    upper = ops.solve_upper(rows.array[..., :others, :others], rows.array[..., :others, others:])
    X_c = reduced_state.point(stacked(upper[..., -1:], ops.exact(np.zeros((n_y, 1)))), ops)
    SEN = reduced_state.change(stacked(-upper[..., :-1], ops.exact(np.eye(n_y))), ops)
    return Factored(X, root, X_c[..., :q, :], root[..., :q, :q], SEN[..., :q, :])


def _without_y(X: Numbers, root: Numbers) -> Factored:
    return Factored(X, root, X, root, root[..., :0])


def smooth(last: Factored, history: Sequence[SmootherInput], model: Model[Arithmetic]) -> Iterator[Smoothed]:
    """Eqs. 4-1 to 4-8 from the last epoch back, carrying factors in place of the covariances of Eq. 4-9.

    For actual statistics the smoothed error is ``K ν + later @ ζ``: ν is the noise of the filter's data
    equation at that epoch, and ζ is unit noise that enters afterwards and so is independent of it.
    """
    of_actual = model.apart("actual").ops
    s = last
    K = s.root[..., model.free_states.filtered[-1].free]
    later = s.root[..., :0]
    for epoch, step_back in _steps_back(history, model):
        F = None
        if step_back is not None and epoch.stored is not None:
            F, shift, E = step_back
            s = _earlier(s, F, shift, E, model)
            if (noise := epoch.stored.noise) is not None:
                on_noise = side_by_side(E, F @ K)
                K = on_noise @ noise.on_old
                later = side_by_side(F @ later, on_noise @ noise.fresh)
        yield Smoothed(s, None if epoch.Lambda is None else side_by_side(K @ epoch.Lambda, later), F)
        if epoch.measured is not None:
            later = compress(side_by_side(later, K @ epoch.measured.fresh), of_actual)
            K = K @ epoch.measured.on_old


def _steps_back(
    history: Sequence[SmootherInput], model: Model[Arithmetic]
) -> Iterator[tuple[SmootherInput, tuple[Numbers, Numbers, Numbers] | None]]:
    """From the last epoch back, each with its `_step_back` if a step follows it."""
    backwards = ((j, history[j]) for j in reversed(range(len(history))))
    for window in windows(backwards, model.window, model.determinacy):
        stored = {j: replace(one.stored, noise=None) for j, one in window.items() if one.stored is not None}
        kinds = {j: layout(rows) if model.stays_whole(j) else j for j, rows in stored.items()}
        steps = {}
        for epochs in grouped(stored, kinds.get):
            at_once = model.over(epochs)
            made = _step_back(joined([stored[j] for j in epochs], model.ops), at_once, epochs)
            steps.update(zip(epochs, split(made, at_once.ops, len(epochs)), strict=True))
        yield from ((epoch, steps.get(j)) for j, epoch in window.items())


def _step_back(
    stored: SmootherRows, model: Model[Arithmetic], epochs: list[int]
) -> tuple[Numbers, Numbers, Numbers]:
    """``F, shift, E`` such that ``X = F X' + shift + E ν*``."""
    ops = model.ops
    step = stored.step(model, epochs)
    mapping, origin = step.old_state(ops)
    k = stored.rows.shape[-2]
    by_u = mapping[..., :k]
    gain, mean, root = stored.solved(ops)
    F = in_slots(mapping[..., k:] + ops.rounded(by_u @ gain), step.after.free, model.case.n, ops)
    return F, by_u @ mean + origin, by_u @ root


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
        root_c=upper_root(side_by_side(F_c @ later.root_c, E[..., :q, :]), model.apart("consider").ops),
        SEN=F_c @ later.SEN + F[..., :q, q:],
    )
