"""The library catches every faulty filter, and accuses no sound one."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from filters.faults_kalman import KALMAN_FAULTS
from filters.faults_thin import THIN_FAULTS
from filters.faults_ud import UD_FAULTS
from filters.faulty import FAULTY, PROBES
from filters.sound import SOUND, reordered
from filters.sound_algorithms import SOUND_BY_ALGORITHM
from filters.unbudgeted import COVARIANCE_FORMS
from verdicts import (
    EVIDENCE,
    EXTENTS,
    assert_sound,
    cheapest_first,
    claiming,
    core_cases,
    counts,
    library_cases,
    random_cases,
    rows_of,
)

from srifcheck.cases.strategies import random_case
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.harness import verify
from srifcheck.harness.running.loading import load_implementation
from srifcheck.reference.algorithms.standards import ALGORITHMS, SMOOTHERS, parse_standard

KINDS = {"logic", "cutoff", "squared", "single", "smoother", "asymmetric", "unstable"}
EVERY_FAULT = {name: fault.run for name, fault in FAULTY.items()} | UD_FAULTS | KALMAN_FAULTS | THIN_FAULTS
UNDECLARED = SOUND | {"reordered": reordered(1)}
"""These invert Φ, which costs them nothing but where a general Φ is nearly singular."""
NEARLY_SINGULAR = (
    "general-faint-memory",
    "short-time-constants",
    "general-uneven-steps",
    "general-uneven-steps-no-prior",
)


def _by_standard():
    """Every sound filter, under the standard that is its own."""
    groups = defaultdict(list)
    for run in [*SOUND_BY_ALGORITHM.values(), load_implementation("numpy")]:
        groups[getattr(run, "algorithm", "srif")].append(run)
    for name, run in SOUND.items():
        standard = "dyer-mcreynolds+information" if name == "information-smoother" else "dyer-mcreynolds"
        groups[standard].append(claiming(standard, run))
    return groups


BY_STANDARD = _by_standard()


def sound_filters_of(algorithm):
    """`test_proof_unbudgeted` takes the covariance forms through the library."""
    return BY_STANDARD.get(algorithm) or [
        run for run in COVARIANCE_FORMS.values() if run.algorithm == algorithm
    ]


def report_on(standard, rows):
    """Print the figures that the manual gives, and return the rows that passed."""
    verdicts = Counter(row.verdict for row in rows)
    passed = [row for row in rows if row.verdict == "pass"]
    print(
        f"{standard}: {len(BY_STANDARD[standard])} filters; {verdicts['pass']} outputs pass and "
        f"{verdicts['undecidable']} are undecidable; the largest ratio is {max(r.ratio for r in passed):.2g}"
    )
    return passed


def test_the_faults_are_many_and_of_every_kind():
    by_kind = Counter(fault.kind for fault in FAULTY.values())
    assert by_kind.keys() == KINDS
    assert min(by_kind.values()) >= 3
    assert by_kind.total() >= 45


def test_there_are_two_sound_filters_for_each_algorithm_and_one_for_each_smoother():
    standards = [parse_standard(run.algorithm) for run in (SOUND_BY_ALGORITHM | COVARIANCE_FORMS).values()]
    by_algorithm = Counter(standard.algorithm for standard in standards)
    assert min(by_algorithm[name] for name in ALGORITHMS) >= 2
    assert {standard.smoother for standard in standards} == set(SMOOTHERS)


@pytest.mark.parametrize("name", EVERY_FAULT)
def test_a_faulty_filter_fails_some_case_under_its_own_standard(name):
    """It must fail on a finite, wrong number, so that a slip in the slip itself does not count."""
    for case in dict.fromkeys([*core_cases(), *cheapest_first()]):
        rows = rows_of(EVERY_FAULT[name], case)
        assert name not in FAULTY or not [row.message for row in rows if row.verdict == "error"]
        if any(row.verdict == "fail" and row.ratio is not None for row in rows):
            return
    pytest.fail("no case of the library catches it")


def _marked(name):
    return pytest.param(name, marks=EVIDENCE * ("epoch-state-4133-epochs" in PROBES[name].cases))


@pytest.mark.parametrize("name", [_marked(name) for name in PROBES])
def test_a_fault_that_was_written_blind_fails_a_case_that_its_twin_passes(name):
    probe = PROBES[name]
    assert probe.cases[-1] in {row.case for row in verify(probe.make(), probe.cases, jobs=1).failures}
    assert_sound(probe.make_sound(), probe.cases)


@pytest.mark.parametrize("name", UNDECLARED)
def test_a_sound_srif_passes_the_small_cases_with_no_claim(name):
    cases = [case for case in core_cases() if not case.features]
    rows = assert_sound(UNDECLARED[name], cases)
    returned = {row.output for row in rows if row.verdict == "pass" and "actual" not in row.output}
    assert {row.verdict for row in rows if row.output in returned} == {"pass"}


@pytest.mark.slow
def test_the_sound_srifs_pass_with_no_claim_unless_phi_is_nearly_singular():
    report = verify(list(UNDECLARED.values()), tier=["structure", "scaling", "conditioning"], jobs=1)
    assert {row.case for row in report.failures} == set(NEARLY_SINGULAR)
    assert "undecidable" not in {row.verdict for row in report.results}


@pytest.mark.parametrize("standard", BY_STANDARD)
@pytest.mark.parametrize("extent", EXTENTS)
def test_no_sound_filter_fails_a_library_case_under_its_own_standard(standard, extent):
    cases = library_cases(extent, slice(0, None, 13))
    rows = assert_sound(BY_STANDARD[standard], cases)
    report_on(standard, rows)
    well_conditioned = {case.name for case in cases if case.tier != "conditioning"}
    assert not [row for row in rows if row.verdict == "undecidable" and row.case in well_conditioned]


@pytest.mark.parametrize("standard", BY_STANDARD)
@pytest.mark.parametrize("count", counts(12, 60, 500))
def test_no_sound_filter_fails_a_random_case_under_its_own_standard(standard, count):
    rows = assert_sound(BY_STANDARD[standard], random_cases(count))
    passed = report_on(standard, rows)
    assert sum(row.verdict == "undecidable" for row in rows) < len(passed)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_few_runs_of_a_large_case_turn_no_pass_into_a_failure_or_back(monkeypatch, algorithm):
    faults = [run for run in EVERY_FAULT.values() if getattr(run, "algorithm", "srif") == algorithm]
    runs = [*sound_filters_of(algorithm)[:2], *faults[::4]]
    cases = core_cases()[3::10]
    with_all = rows_of(runs, cases)
    monkeypatch.setattr("srifcheck.reference.budget.is_large", lambda case: True)
    pairs = list(zip(with_all, rows_of(runs, cases), strict=True))
    assert any(one.ratio != other.ratio for one, other in pairs)
    changes = {(one.verdict, other.verdict) for one, other in pairs if one.verdict != other.verdict}
    assert changes <= {("undecidable", "pass"), ("pass", "undecidable")}


@pytest.mark.parametrize(
    ("run", "seed"),
    [
        (load_implementation("numpy"), 381),
        (SOUND_BY_ALGORITHM["information-through-covariance-inverse"], 716),
    ],
    ids=["stored root", "rare rounding"],
)
def test_the_budget_covers_what_few_cases_show(run, seed):
    assert_sound(run, random_case(seed))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("case", ["nearly-equal-rows-1e-2", "nearly-equal-rows-1e-4"])
def test_no_budget_is_far_wider_than_real_filters_need(algorithm, case):
    rows = rows_of(sound_filters_of(algorithm), case)
    for output in ("estimate", "covariance"):
        judged = [row for row in rows if row.output == output]
        assert min(row.digits - row.attainable_digits for row in judged) < 1.5


def test_the_sound_filters_all_round_differently():
    case = synthetic_case(1, n_p=1, n_x=3, n_y=1)
    runs = [*SOUND.values(), *map(reordered, range(20))]
    assert len({run(case)["smoothed_covariance"].tobytes() for run in runs}) == len(runs)
    np.testing.assert_array_equal(reordered(3)(case)["estimate"], reordered(3)(case)["estimate"])
