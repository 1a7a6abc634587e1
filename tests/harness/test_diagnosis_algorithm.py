"""The diagnosis tells an algorithm's limit from a bug, and names the option that declares the algorithm."""

import pytest
from filters.faults_kalman import KALMAN_FAULTS
from filters.faults_thin import THIN_FAULTS
from filters.faults_ud import UD_FAULTS
from filters.sound_algorithms import SOUND_BY_ALGORITHM
from verdicts import claiming, core_cases, findings

from srifcheck.harness import verify
from srifcheck.harness.diagnosis.causes import diagnose

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

NARROWEST = {"kalman-short": "short-form", "kalman-joseph-rows": "joseph"}


def said(run, cases, **options):
    report = findings(run, cases, **options)
    assert report.failures
    return {each.kind: each for each in diagnose(report, report.results[0].implementation)}


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("ud-carlson", "srif"),
        ("square-root-potter", "ud"),
        ("kalman-short", "srif"),
        ("kalman-joseph-rows", "square-root"),
        ("information-schur", "srif"),
        ("srif-covariance-smoother", "srif"),
        ("srif-rts-smoother", "srif"),
    ],
)
def test_a_sound_filter_under_too_high_a_claim_is_told_what_it_is(name, claim):
    run = claiming(NARROWEST.get(name, SOUND_BY_ALGORITHM[name].algorithm), SOUND_BY_ALGORITHM[name])
    found = said(claiming(claim, run), core_cases())
    assert found.keys() <= {"algorithm", "squared"}
    assert found["algorithm"].algorithm == run.algorithm
    assert f'--algorithm {run.algorithm} or run.algorithm = "{run.algorithm}"' in found["algorithm"].text
    assert verify(run, found["algorithm"].cases, algorithm=run.algorithm, jobs=1).passed


def test_the_attribute_is_not_offered_while_the_option_would_overrule_it():
    found = said(SOUND_BY_ALGORITHM["kalman-short"], "nearly-equal-rows-1e-4", algorithm="srif")
    assert found["algorithm"].text.endswith(f"declare that with --algorithm {found['algorithm'].algorithm}.")


def test_a_breakdown_alone_explains_nothing():
    assert "algorithm" not in said(
        SOUND_BY_ALGORITHM["kalman-short"], "nearly-equal-rows-1e-10", algorithm="srif"
    )


@pytest.mark.parametrize(
    ("name", "cause"), [("kalman-offset-dropped", "logic"), ("kalman-smoother-pseudo-inverse", "cutoff")]
)
def test_a_bug_is_told_apart_from_the_limits_beside_it(name, cause):
    run = KALMAN_FAULTS[name]
    found = said(run, core_cases(), algorithm="srif")
    assert found["algorithm"].algorithm == "short-form"
    assert cause in found
    failures = findings(run, core_cases(), algorithm="short-form").failures
    assert set(found["unexplained"].cases) == {row.case for row in failures}
    assert not set(found["unexplained"].cases) & set(found["algorithm"].cases)


@pytest.mark.parametrize("name", [*list(UD_FAULTS)[::4], *list(KALMAN_FAULTS)[::4], *THIN_FAULTS])
def test_no_fault_is_explained_away(name):
    run = (UD_FAULTS | KALMAN_FAULTS | THIN_FAULTS)[name]
    report = findings(run, core_cases())
    kinds = {each.kind for each in diagnose(report, report.results[0].implementation)}
    assert report.failures
    assert "algorithm" not in kinds or "unexplained" in kinds


def test_a_floor_on_eigenvalues_is_placed_in_a_thin_direction():
    assert list(said(THIN_FAULTS["thin-eigenvalue-floor"], core_cases())) == ["systematic", "thin"]
