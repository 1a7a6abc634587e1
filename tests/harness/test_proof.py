"""The library catches every faulty filter, and accuses no sound one."""

from collections import Counter

import numpy as np
import pytest
from filters.faulty import FAULTY
from filters.sound import SOUND, reordered
from verdicts import assert_sound, cheapest_first, rows_of, small_cases

from srifcheck.cases.synthetic import synthetic_case

KINDS = {"logic", "cutoff", "squared", "single", "smoother", "asymmetric", "unstable"}
EVERY_SOUND = SOUND | {"reordered": reordered(1)}


def test_the_faults_are_many_and_of_every_kind():
    counts = Counter(fault.kind for fault in FAULTY.values())
    assert counts.keys() == KINDS
    assert min(counts.values()) >= 3
    assert counts.total() >= 45


@pytest.mark.parametrize("name", FAULTY)
def test_a_faulty_filter_fails_some_case(name):
    """It must fail on a finite, wrong number, so that a slip in the slip itself does not count."""
    for case in cheapest_first():
        rows = rows_of(FAULTY[name].run, case)
        assert not [row.message for row in rows if row.verdict == "error"]
        if any(row.verdict == "fail" and row.ratio is not None for row in rows):
            return
    pytest.fail("no case of the library catches it")


@pytest.mark.parametrize("name", EVERY_SOUND)
def test_a_sound_filter_passes_the_small_cases(name):
    rows = assert_sound(EVERY_SOUND[name], small_cases())
    assert all(row.verdict != "unsupported" for row in rows if "actual" not in row.output)


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY_SOUND)
def test_a_sound_filter_passes_the_whole_library(name):
    rows = assert_sound(EVERY_SOUND[name], cheapest_first())
    print(f"{name}: the largest ratio is {max(row.ratio or 0 for row in rows):.2g}")


def test_the_sound_filters_all_round_differently():
    case = synthetic_case(1, n_p=1, n_x=3, n_y=1)
    runs = [*SOUND.values(), *map(reordered, range(20))]
    assert len({run(case)["smoothed_covariance"].tobytes() for run in runs}) == len(runs)
    np.testing.assert_array_equal(reordered(3)(case)["estimate"], reordered(3)(case)["estimate"])
