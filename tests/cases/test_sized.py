"""The library's cases at another size: their shapes, their names and their bits."""

import hashlib

import numpy as np
import pytest

from srifcheck.cases import Case, InputError, library
from srifcheck.cases.select import select
from srifcheck.cases.sized import RECIPES
from srifcheck.cases.sized.size import Size, checked_size
from srifcheck.reference.measures.structure import first_determined


@pytest.mark.parametrize("size", [(4, 1), (1, 1), (2, 5), (7, None), (None, 4)], ids=str)
def test_every_case_has_the_size_and_an_answer(size):
    states, rows = size
    cases = select(None, None, [Size(states, rows)])
    for case in cases:
        assert states in (None, case.n), case
        assert rows is None or set(np.bincount(case.epoch)) <= {0, rows}, case
        assert first_determined(case) < case.n_epochs
        assert library.load(case.name) is case and library.holds(case) and case.description
    assert len({case.checksum for case in cases}) == len(cases) >= 100
    assert {case.tier for case in cases} >= {"structure", "scaling", "conditioning"}


def test_every_recipe_is_named_for_a_frozen_case():
    assert RECIPES.keys() <= set(library.names())


def test_the_bits_are_the_same_on_every_machine():
    """Baselines know a case by its checksum, so this digest may change only by the addition of a case."""
    cases = select("*-15x6")
    digest = hashlib.sha256("".join(case.name + case.checksum for case in cases).encode())
    assert (len(cases), digest.hexdigest()[:16]) == (169, "6ce76eadec59f687")


def test_an_orbit_keeps_its_own_numbers_and_gains_states_that_are_not_idle():
    orbit = library.load("low-orbit-short-arc")
    wide = library.load("low-orbit-short-arc-15x6")
    own = [wide.parameters.index(name) for name in orbit.parameters]
    added = np.delete(np.arange(15), own)
    np.testing.assert_array_equal(wide.Phi[:, own][:, :, own], orbit.Phi)
    np.testing.assert_array_equal(wide.A[:2, own], orbit.A[:2])
    assert wide.A[:, added].all() and wide.Phi[:, added][:, :, added].all()
    assert wide.G[:, added].any(axis=2).all()


def test_selection_by_name_glob_and_tier():
    def names(specs, tier=None):
        return [case.name for case in select(specs, tier, [Size(15, 6)])]

    assert names("general-plain") == names("general-plain-15x6") == ["general-plain-15x6"]
    assert names("*-tiny-states", "scaling") == [
        case.name for case in select("*-tiny-states-15x6", "scaling")
    ]
    assert names(["mars-*", "wide-weights"]) == ["wide-weights-15x6"]
    assert [case.name for case in select("mercury-flyby", None, [Size(15)])] == ["mercury-flyby"]
    with pytest.raises(
        InputError, match="none of the cases selected has a version with 15 states and 6 rows"
    ):
        names(None, "size")
    with pytest.raises(InputError, match="mars-approach has no version with 4 states and 1 row an epoch"):
        select("mars-approach-4x1")


def test_a_case_of_the_users_is_not_the_librarys_for_its_name():
    for name in ("general-plain-1x1", "general-plain-1999x1999", "general-plain-99999x1"):
        assert not library.holds(Case(A=[[1]], z=[1], name=name))


@pytest.mark.parametrize(
    ("states", "rows", "said"),
    [
        (0, None, "states: must be a whole number of 1 or more, not 0"),
        (None, 2.5, "rows: must be a whole number"),
        (True, None, "states: must be a whole number"),
        (2001, 1, "states: the number is 2,001, beyond the limit of 2,000"),
        (1, 10**9, "rows: the number is 1,000,000,000, beyond the limit of 2,000"),
    ],
)
def test_a_bad_size_is_refused(states, rows, said):
    with pytest.raises(InputError, match=said):
        checked_size(states, rows)


def test_a_selection_that_would_not_fit_in_memory_is_refused_before_it_is_made(monkeypatch):
    monkeypatch.setattr("srifcheck.cases.support.limits.memory_left", lambda: 10**9)
    monkeypatch.setattr(library, "version_of", None)
    with pytest.raises(InputError, match=r"with 1000 states: .* select fewer cases"):
        select(None, None, [Size(1000)])
