"""Every feasible pair of traits occurs in a well-conditioned case, and limited filters have enough cases."""

import itertools
from functools import cache

import numpy as np
import pytest

from srifcheck.cases import library
from srifcheck.cases.linalg import exact
from srifcheck.cases.model.transitions import has_unbounded_noise
from srifcheck.cases.synthetic.changes import OF_A_ROW, OF_A_STEP


def counts(case):
    return np.bincount(case.epoch, minlength=case.n_epochs)


def inputs(case):
    """The noise inputs, without those through which a state enters."""
    if case.active is not None:
        return (np.count_nonzero(case.G, axis=1) > 1).any(axis=0).sum()
    return 0 if case.Rw is None or case.n_epochs == 1 else case.Rw.shape[1]


def moves(case):
    return case.n_epochs > 1 and case.Rw is not None


def has_full_prior(case):
    return exact.rank(case.R0) == (case.n if case.active is None else case.active[0].sum())


def is_dense(matrix):
    return np.count_nonzero(matrix) > np.count_nonzero(matrix.diagonal())


def is_time_invariant(case):
    if not moves(case) or case.n_epochs < 3 or len(set(counts(case))) > 1 or case.active is not None:
        return False
    arrays = case.arrays()
    stacks = [arrays[key] for key in OF_A_STEP if key in arrays]
    stacks += [arrays[key].reshape(case.n_epochs, -1) for key in OF_A_ROW if key in arrays and len(case.z)]
    return all((stack == stack[0]).all() for stack in stacks)


ORDINARY = {
    "general": lambda c: moves(c) and c.Phi is not None and not is_time_invariant(c),
    "epoch-state": lambda c: moves(c) and c.M is not None and not is_time_invariant(c),
    "constant": lambda c: c.n_epochs > 1 and not moves(c),
    "time-invariant": is_time_invariant,
    "one epoch": lambda c: c.n_epochs == 1,
    "diagonal prior": lambda c: c.sigma0 is None and has_full_prior(c) and not is_dense(c.R0),
    "dense prior": lambda c: c.sigma0 is None and has_full_prior(c) and is_dense(c.R0),
    "no process noise": lambda c: moves(c) and not inputs(c),
    "singular Q": lambda c: 0 < inputs(c) < c.q,
    "full Q": lambda c: 0 < inputs(c) == c.q,
    "more inputs than states": lambda c: inputs(c) > c.q,
    "noise mean": lambda c: inputs(c) and c.zw.any(),
    "correlated rows": lambda c: c.corr is not None and np.count_nonzero(c.corr) > len(c.corr),
    "one row an epoch": lambda c: counts(c).max() == 1,
    "more rows than states": lambda c: counts(c).max() > c.n,
    "empty epoch": lambda c: len(c.z) and not counts(c).all(),
    "constants y": lambda c: c.n_y,
    "actual statistics": lambda c: c.actual_sigma is not None,
}
OFTEN_DECLINED = {
    "singular prior": lambda c: c.sigma0 is None and c.R0.any() and not has_full_prior(c),
    "no prior": lambda c: c.sigma0 is None and not c.R0.any(),
    "white p": lambda c: moves(c) and c.M is not None and not c.M.all(),
}
ON_REQUEST = {
    "offset": lambda c: "offset" in c.features,
    "exact row": lambda c: not c.sigma.all(),
    "singular P0": lambda c: c.sigma0 is not None,
    "singular transition": lambda c: "singular-transition" in c.features,
    "changing states": lambda c: c.active is not None and not has_unbounded_noise(c),
    "entry with no prior": has_unbounded_noise,
    "full Rw": lambda c: "full-Rw" in c.features,
    "actual correlations": lambda c: c.actual_corr is not None,
}
TRAITS = ORDINARY | OFTEN_DECLINED | ON_REQUEST

ALTERNATIVES = [
    {"general", "epoch-state", "constant", "time-invariant", "one epoch"},
    {"diagonal prior", "dense prior", "singular prior", "no prior", "singular P0"},
    {"no process noise", "singular Q", "full Q", "more inputs than states"},
    {"changing states", "entry with no prior"},
]
OF_THE_NOISE = {"singular Q", "full Q", "more inputs than states", "noise mean", "white p", "full Rw"}
OF_THE_SLOTS = {"changing states", "entry with no prior"}
NEED_A_STEP = {*OF_THE_NOISE, *OF_THE_SLOTS, "no process noise", "offset", "singular transition"}
EXCLUDES = {
    "constant": NEED_A_STEP,
    "one epoch": {*NEED_A_STEP, "empty epoch"},
    "time-invariant": {*OF_THE_SLOTS, "empty epoch"},
    "no process noise": OF_THE_NOISE | OF_THE_SLOTS,
    "one row an epoch": {"correlated rows", "actual correlations", "more rows than states"},
    "general": {"white p"},
    # A state enters through Phi and G, and with no prior through a zero in a diagonal Rw.
    "epoch-state": {*OF_THE_SLOTS, "singular transition", "more inputs than states"},
    "white p": {*OF_THE_SLOTS, "singular transition", "more inputs than states"},
    "full Rw": {"entry with no prior"},
}


def is_feasible(pair):
    one, other = pair
    if any({one, other} <= group for group in ALTERNATIVES):
        return False
    return other not in EXCLUDES.get(one, ()) and one not in EXCLUDES.get(other, ())


def pairs_tested_by(case):
    """A case tests a pair only if it has no third trait for which a filter may never be given it.

    That is waived for a pair with a feature that must be asked for, and another trait of those two kinds.
    """
    traits = [name for name, has in TRAITS.items() if has(case)]
    limiting = set(traits) - ORDINARY.keys()
    for pair in itertools.combinations(traits, 2):
        is_waived = limiting.issuperset(pair) and ON_REQUEST.keys() & set(pair)
        if limiting.issubset(pair) or is_waived:
            yield pair


@cache
def well_conditioned():
    return [library.load(name) for name in library.names("structure") + library.names("scaling")]


def test_every_feasible_pair_of_traits_occurs():
    feasible = set(filter(is_feasible, itertools.combinations(TRAITS, 2)))
    tested = {pair for case in well_conditioned() for pair in pairs_tested_by(case)}
    assert sorted(feasible - tested) == []
    assert sorted(tested - feasible) == []
    print(f"{len(TRAITS)} traits, {len(feasible)} pairs")


@pytest.mark.parametrize("form", ["constant", "time-invariant"])
def test_a_filter_of_one_form_has_twenty_cases_with_nothing_else_to_decline(form):
    of_form = [case for case in well_conditioned() if TRAITS[form](case) and not case.features]
    assert sum(has_full_prior(case) and not TRAITS["noise mean"](case) for case in of_form) >= 20
