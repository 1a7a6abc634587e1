"""The features of format 2, for random cases."""

import contextlib
from collections.abc import Callable

import numpy as np

from ..case import Case
from ..model.determinacy import determinacy_of
from ..support.errors import InputError
from . import features as add

Draw = Callable[[int, int], int]
"""Gives a whole number between two bounds. The nearer the lower bound, the simpler the case."""
Change = Callable[[Case, Draw], Case]

_LOSSES: tuple[add.Loss | None, ...] = ("white", None, "merge", "delay", "reset")
_RARER = 3
"""An exact prior and exact rows are each drawn once in 4 cases, not in 2, as they leave less to judge."""


def with_drawn_features(case: Case, draw: Draw, features: frozenset[str]) -> Case:
    """The case with a random choice of these `features`. No draw is made for any other feature."""
    for feature, change in _CHANGES:
        odds = _RARER if feature == "exact" else 1
        if feature in features and draw(0, odds) == odds:
            case = if_solvable(change, case, draw, features)
    return case


def if_solvable(change: Change, case: Case, draw: Draw, features: frozenset[str]) -> Case:
    """The changed case if it has an answer and needs no feature beyond `features`, or else `case` itself."""
    with contextlib.suppress(InputError):
        changed = change(case, draw)
        if features.issuperset(changed.features) and determinacy_of(changed).fault is None:
            return changed
    return case


def _seed(draw: Draw) -> int:
    return draw(0, 2**16)


def _singular_steps(case: Case, draw: Draw) -> Case:
    if not case.q:
        return case
    losses: list[add.Loss | None] = [_LOSSES[draw(0, len(_LOSSES) - 1)] for _ in range(case.n_epochs - 1)]
    return add.with_singular_steps(case, losses, draw(0, case.q - 1))


def _changing_states(case: Case, draw: Draw) -> Case:
    active = np.ones((case.n_epochs, case.n), bool)
    fresh = []
    for _ in range(draw(1, 3) if case.q else 0):
        slot = draw(0, case.q - 1)
        leaves = draw(0, case.n_epochs - 1)
        returns = draw(leaves, case.n_epochs)
        active[leaves:returns, slot] = False
        if draw(0, 1) and returns < case.n_epochs:
            fresh.append((returns, slot))
    return add.with_changing_states(case, _seed(draw), active, fresh)


def _exact_prior(case: Case, draw: Draw) -> Case:
    known = sorted({draw(0, case.n - 1) for _ in range(draw(1, case.n))})
    return add.with_singular_prior_covariance(case, _seed(draw), known, tied=bool(draw(0, 1)))


def _exact_rows(case: Case, draw: Draw) -> Case:
    count = draw(1, 4) if len(case.z) else 0
    return add.with_exact_rows(case, [draw(0, len(case.z) - 1) for _ in range(count)])


_CHANGES: tuple[tuple[str, Change], ...] = (
    ("singular-transition", _singular_steps),
    ("changing-states", _changing_states),
    ("offset", lambda case, draw: add.with_offset(case, _seed(draw))),
    ("exact", _exact_prior),
    ("exact", _exact_rows),
    ("full-Rw", lambda case, draw: add.with_full_weights(case, _seed(draw))),
    ("actual-correlations", lambda case, draw: add.with_actual_correlations(case, _seed(draw))),
)
