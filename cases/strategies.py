"""Random cases: Hypothesis strategies over structure, scale and conditioning, and a seeded draw."""

import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from hypothesis import strategies as st

from .case import Case
from .model.features import parse_features
from .sized.size import ANY_SIZE, Size, checked_size
from .synthetic import rescaled, synthetic_case, with_special_transitions
from .synthetic.changes import time_invariant
from .synthetic.drawn_features import Draw, if_solvable, with_drawn_features

__all__ = ["cases", "random_case"]


@dataclass(frozen=True)
class _Scope:
    """What may be drawn. `as_first_released` leaves out the draws that would change a seed's case."""

    max_states: int
    max_epochs: int
    scale: bool
    conditioning: bool
    features: frozenset[str]
    size: Size = ANY_SIZE
    as_first_released: bool = False


@st.composite
def cases(
    draw: st.DrawFn,
    *,
    max_states: int = 6,
    max_epochs: int = 6,
    scale: bool = True,
    conditioning: bool = True,
    features: str | Iterable[str] = (),
    states: int | None = None,
    rows: int | None = None,
) -> Case:
    """Cases of every structure, all of whose states the data determine. They shrink to small, plain ones.

    Args:
        max_states: The largest size of the state.
        max_epochs: The largest number of epochs.
        scale: Whether some cases are in extreme units.
        conditioning: Whether some cases are ill-conditioned.
        features: Those of format 2 that some cases have, by the names that ``run.accepts`` takes.
        states: If given, every case has this many, whatever `max_states` is.
        rows: If given, each epoch has this many, or none. A case with no prior then has as many epochs as it
            takes to determine the state, whatever `max_epochs` is.
    """
    allowed = parse_features(features, "features")
    scope = _Scope(max_states, max_epochs, scale, conditioning, allowed, checked_size(states, rows))
    return _build(lambda low, high: draw(st.integers(low, high)), scope)


def random_case(seed: int, *, features: str | Iterable[str] = ()) -> Case:
    """One case of the kind that `cases` draws, with up to 9 states and 12 epochs.

    A seed keeps its case in every release, so none is time-invariant or has more noise inputs than states.

    Args:
        seed: Fixes the case, which is named ``random-SEED``.
        features: As for `cases`.
    """
    allowed = parse_features(features, "features")
    scope = _Scope(9, 12, scale=True, conditioning=True, features=allowed, as_first_released=True)
    case = _build(random.Random(seed).randint, scope)
    return case.replace(name=f"random-{seed}")


def _build(draw: Draw, scope: _Scope) -> Case:
    features = scope.features
    is_steady = not scope.as_first_released and _one_in(draw, 5)
    case = _structure(draw, scope, is_steady)
    for change in (_zero_measurements, _special_transitions):
        if _one_in(draw, 6):
            case = change(case, draw)
    case = with_drawn_features(case, draw, features)
    if is_steady:
        case = if_solvable(_time_invariant, case, draw, features)
    if scope.conditioning:
        for change in (_loose_prior, _spread_weights, _close_columns, _extreme_noise):
            if _one_in(draw, 4):
                case = if_solvable(change, case, draw, features)
    if scope.scale and _one_in(draw, 3):
        common = _choose(draw, (0, -20, 20, -60, 60))
        states = [common + _choose(draw, (0, -14, 14, -40, 40)) for _ in range(case.n)]
        case = rescaled(case, states, _choose(draw, (0, -24, 24, -60, 60)))
    return case


def _one_in(draw: Draw, count: int) -> bool:
    """True once in `count` draws. It shrinks to false."""
    return draw(0, count - 1) == count - 1


def _choose(draw: Draw, options: Sequence[Any]) -> Any:
    return options[draw(0, len(options) - 1)]


def _structure(draw: Draw, scope: _Scope, is_steady: bool) -> Case:
    # The order of the draws fixes each `random_case`.
    size = scope.size
    n = size.states or draw(1, scope.max_states)
    n_p = draw(0, size.states or min(n, 3))
    n_y = draw(0, min(n - n_p, 3))
    dynamics = _choose(draw, ("general", "epoch-state", "general", "epoch-state", "constant"))
    prior = _choose(draw, ("diagonal", "dense", "singular", "none"))
    counts = (size.rows, 0, size.rows, size.rows) if size.rows else (1, 0, 2, 3, n + 2)
    rows = [_choose(draw, counts) for _ in range(draw(1, scope.max_epochs))]
    n_white = draw(0, n_p) if dynamics == "epoch-state" else 0
    if prior in ("singular", "none"):
        n_white = min(n_white, size.rows or n_white)
        rows = _enough_rows(rows, n, n_white, size.rows)
    if is_steady:
        rows = [max(rows)] * len(rows)
    seed = draw(0, 2**16)
    n_w = n - n_y - draw(0, n - n_y)
    if not scope.as_first_released and _one_in(draw, 4):
        n_w = n - n_y + draw(1, 3)
    return synthetic_case(
        seed,
        n_p=n_p,
        n_x=n - n_p - n_y,
        n_y=n_y,
        rows=tuple(rows),
        dynamics=dynamics,
        prior=prior,
        n_w=n_w,
        n_d=n_p - draw(0, n_p),
        n_white=n_white,
        noise_mean=_one_in(draw, 2),
        correlated=_one_in(draw, 3),
        actual=_one_in(draw, 4),
    )


def _enough_rows(rows: list[int], n: int, n_white: int, fixed_count: int | None) -> list[int]:
    """`rows`, with enough to determine the state, and to see each white p before it is forgotten."""
    if fixed_count is not None:
        rows = [fixed_count if n_white else rows[0], *rows[1:]]
        return rows + [fixed_count] * math.ceil(max(n - sum(rows), 0) / fixed_count)
    rows = [max(rows[0], n_white), *rows[1:]]
    rows[min(1, len(rows) - 1)] += max(n - sum(rows[:2]), 0)
    return rows


def _time_invariant(case: Case, draw: Draw) -> Case:
    return time_invariant(case) if case.active is None else case


def _zero_measurements(case: Case, draw: Draw) -> Case:
    z = case.z.copy()
    z[:: draw(1, 3)] = 0
    return case.replace(z=z)


def _special_transitions(case: Case, draw: Draw) -> Case:
    return with_special_transitions(case, [draw(0, 3) for _ in range(case.n_epochs - 1)])


def _loose_prior(case: Case, draw: Draw) -> Case:
    weight = 2.0 ** -draw(4, 26)
    return case.replace(R0=case.R0 * weight, z0=case.z0 * weight)


def _spread_weights(case: Case, draw: Draw) -> Case:
    """Rows of very different precision, whose data agree to within that precision at the first epoch."""
    exponents = np.linspace(0, draw(4, 24), len(case.z))
    direction = _choose(draw, (1, -1))
    shrink = 2.0 ** -exponents[::direction]
    return case.replace(sigma=case.sigma * shrink, z=case.A.sum(axis=1) + case.z * shrink)


def _close_columns(case: Case, draw: Draw) -> Case:
    """The data see the last state almost as they see the first."""
    A = case.A.copy()
    A[:, -1] = A[:, 0] + A[:, -1] * 2.0 ** -draw(4, 26)
    return case.replace(A=A)


def _extreme_noise(case: Case, draw: Draw) -> Case:
    """Process noise far smaller or larger than the state, and time constants near zero or infinity."""
    if case.Rw is not None:
        case = case.replace(Rw=case.Rw * 2.0 ** _choose(draw, (8, -8, 20, -16)))
    if case.M is not None:
        case = case.replace(M=np.sign(case.M) * np.abs(case.M) ** _choose(draw, (1, 1e-9, 16)))
    return case
