"""On every feature and output, the library catches every fault and accuses no sound filter."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from filters.faults_features import FEATURE_FAULTS
from filters.faults_reporting import REPORTING_FAULTS
from filters.sound_reporting_factors import REPORTING_FACTORS
from filters.sound_reporting_information import REPORTING_INFORMATION
from filters.sound_reporting_kalman import REPORTING_KALMAN
from verdicts import (
    EXTENTS,
    assert_sound,
    counts,
    library_cases,
    random_cases,
    rows_of,
    small_cases,
    with_verdict,
)

from srifcheck.cases import library
from srifcheck.cases.model.features import FEATURES
from srifcheck.harness import verify

SOUND = REPORTING_KALMAN | REPORTING_FACTORS | REPORTING_INFORMATION
FAULTS = FEATURE_FAULTS | REPORTING_FAULTS
REPORTED = {
    "predicted_estimate",
    "predicted_covariance",
    "innovation",
    "innovation_variance",
    "gain",
    "residual",
    "smoothed_residual",
    "log_likelihood",
    "smoothed_lag_covariance",
    "schmidt_estimate",
    "schmidt_covariance",
}
HAVE_NO_EXACT_FORM = {"srif", "normal-equations"}


def _by_standard():
    groups = defaultdict(list)
    for run in SOUND.values():
        groups[run.algorithm].append(run)
    return groups


BY_STANDARD = _by_standard()


def report_on(standard, rows):
    """Print the figures that the manual gives, and return the rows that passed."""
    verdicts = Counter(row.verdict for row in rows)
    passed = [row for row in rows if row.verdict == "pass"]
    worst = max(passed, key=lambda row: row.ratio)
    print(
        f"{standard}: {len(BY_STANDARD[standard])} filters; {verdicts['pass']} outputs pass and "
        f"{verdicts['undecidable']} are undecidable; the largest ratio is {worst.ratio:.2g}, "
        f"for {worst.output} on {worst.case}"
    )
    return passed


def cases_for(fault):
    """The small library cases that may show it. Most faults need dynamics and several rows."""
    if fault.feature is not None:
        return [case for case in small_cases() if fault.feature in case.features]
    return [library.load("general-all-features"), *small_cases()]


def is_caught(fault, case):
    """It must fail on a finite, wrong number, so that a slip in the slip itself does not count."""
    rows = rows_of(fault.run, case)
    if not any(row.output == fault.output and row.verdict == "fail" and row.ratio for row in rows):
        return False
    return fault.output in with_verdict("pass", assert_sound(fault.twin, case))


def test_there_is_a_fault_for_every_output_and_there_are_several_for_every_feature():
    assert {fault.output for fault in REPORTING_FAULTS.values()} == REPORTED
    counts = Counter(fault.feature for fault in FEATURE_FAULTS.values())
    assert min(counts[feature] for feature in FEATURES) >= 2


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_fails_a_library_case_that_its_twin_passes(name):
    assert any(is_caught(FAULTS[name], case) for case in cases_for(FAULTS[name]))


@pytest.mark.parametrize("standard", BY_STANDARD)
def test_the_sound_filters_of_a_standard_round_differently(standard):
    case = library.load("general-all-features")
    results = [run(case) for run in BY_STANDARD[standard]]
    roundings = {b"".join(np.array(result[name]).tobytes() for name in REPORTED) for result in results}
    assert len(roundings) == len(results) >= 2


@pytest.mark.parametrize("standard", BY_STANDARD)
def test_every_output_passes_with_every_feature_that_the_algorithm_can_state(standard):
    cases = {case.name: case for case in small_cases() if case.features and case.tier == "structure"}
    rows = assert_sound(BY_STANDARD[standard], list(cases.values()))
    assert "undecidable" not in {row.verdict for row in rows}
    passed = report_on(standard, rows)
    assert {row.output for row in passed} >= REPORTED
    features = {feature for row in passed for feature in cases[row.case].features}
    assert features == FEATURES.keys() - ({"exact"} if standard in HAVE_NO_EXACT_FORM else set())


def test_a_kalman_filter_passes_the_structure_tier_undeclared():
    assert verify(BY_STANDARD["kalman"][:2], tier="structure", algorithm="srif", jobs=1)


@pytest.mark.parametrize("standard", BY_STANDARD)
@pytest.mark.parametrize("extent", EXTENTS)
def test_no_sound_filter_fails_a_library_case(standard, extent):
    cases = library_cases(extent, slice(0, None, 17))
    report_on(standard, assert_sound(BY_STANDARD[standard], cases))


@pytest.mark.parametrize("standard", BY_STANDARD)
@pytest.mark.parametrize("count", counts(10, 40, 300))
def test_no_sound_filter_fails_a_random_case_with_features(standard, count):
    report_on(standard, assert_sound(BY_STANDARD[standard], random_cases(count, "all")))
