"""Methods with no budget pass as `own`. Their logic faults fail, and so do guards for hard problems."""

from collections import Counter

import pytest
from filters.unbudgeted import COVARIANCE_FORMS, FAULTY_OWN, GUARDED, SOUND_OWN
from verdicts import (
    EXTENTS,
    assert_sound,
    claiming,
    library_cases,
    random_cases,
    rows_of,
)

from srifcheck.cases import library

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

SOUND = {"own": SOUND_OWN, "covariance forms": COVARIANCE_FORMS}
EASY = ["general-more-inputs-with-noise-mean", "general-correlated-noise"]
HARD = [
    *("nearly-equal-rows-1e-8", "nearly-equal-rows-1e-10", "parallel-columns-1e25", "bierman-epsilon-1e-8"),
    *("redundant-sensors-1e13", "redundant-sensors-1e26", "gnss-positioning", "point-positioning-resets"),
    *("tight-difference-1e14", "orbit-manoeuvre"),
]


@pytest.mark.parametrize("group", SOUND)
@pytest.mark.parametrize("extent", EXTENTS)
def test_no_sound_method_fails_a_library_case(group, extent):
    rows = assert_sound(list(SOUND[group].values()), library_cases(extent, slice(5, None, 29)))
    decided = Counter(row.basis or row.verdict for row in rows if row.verdict != "unsupported")
    largest = max(row.ratio for row in rows if row.verdict == "pass")
    print(f"{group}: {dict(decided)}; the largest ratio is {largest:.2g}")


@pytest.mark.parametrize("count", [4, pytest.param(100, marks=pytest.mark.slow)])
def test_no_covariance_form_fails_a_random_case(count):
    assert_sound(list(COVARIANCE_FORMS.values()), random_cases(count))


def test_every_method_has_a_fault():
    assert {twin for _, twin in FAULTY_OWN.values()} == set(SOUND_OWN)


@pytest.mark.parametrize("name", FAULTY_OWN)
def test_a_logic_fault_fails_an_easy_case_that_its_twin_passes(name):
    run, twin = FAULTY_OWN[name]
    assert {"fail", "error"} & {row.verdict for row in rows_of(run, EASY)}
    assert {row.verdict for row in rows_of(SOUND_OWN[twin], EASY)} <= {"pass", "unsupported"}


# Whether P is inflated hangs on a rounding, so reruns take it for noise. Only its steps show it.
@pytest.mark.parametrize(
    ("name", "as_own"),
    [
        (name, as_own)
        for name in GUARDED
        for as_own in (False, True)
        if (name, as_own) != ("kalman-inflation", True)
    ],
)
def test_a_guard_fails_a_case_that_its_twin_does_not(name, as_own):
    guarded, twin = (claiming("own", run) if as_own else run for run in GUARDED[name])
    for case in map(library.load, HARD):
        if "fail" in {row.verdict for row in rows_of(guarded, case)}:
            assert not {"fail", "error"} & {row.verdict for row in rows_of(twin, case)}
            return
    pytest.fail("no case catches it")
