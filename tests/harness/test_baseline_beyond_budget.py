"""The gate watches digits where no budget bounds them, and forgives what only a new ground shows."""

import json
from pathlib import Path

import numpy as np
import pytest
from commands import srifcheck
from filters.unbudgeted import COVARIANCE_FORMS, GUARDED
from hard_problems import relative_positioning, stored, two_sensors, wide_prior
from verdicts import findings

from srifcheck.cases import library
from srifcheck.cases.files import write_case, write_result
from srifcheck.harness.gate.baseline_file import write_baseline
from srifcheck.harness.reports.headline import headline
from srifcheck.reference import solve

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

JOSEPH = COVARIANCE_FORMS["joseph-inverse"]
RELEASED = Path(__file__).parents[1] / "fixtures" / "baseline-2.json"
"""Of `before_new_grounds` on `RELEASED_CASES`, as `kalman`."""
RELEASED_CASES = ["general-plain", "nearly-equal-rows-1e-8", "nearly-equal-rows-1e-10"]


def gated(before, after, cases, path, **options):
    write_baseline(findings(before, cases, algorithm="kalman"), path / "b.json")
    return findings(after, cases, algorithm="kalman", baseline=path / "b.json", **options)


def changes(report):
    return {change.row.output: change.what for change in report.comparison.regressions}


def stopping(case):
    raise np.linalg.LinAlgError("Singular matrix")


def not_finite(case):
    return {name: np.nan * np.array(values) for name, values in JOSEPH(case).items()}


@pytest.mark.parametrize(("broken", "words"), [(stopping, "stops with an error"), (not_finite, "no digits")])
def test_a_filter_that_loses_its_numbers_at_a_breakdown_has_regressed(tmp_path, broken, words):
    def after(case):
        return (broken if case.name == "wide-prior" else JOSEPH)(case)

    report = gated(JOSEPH, after, [wide_prior(), "general-plain"], tmp_path)
    assert report.exit_status == 1 and words in changes(report)["covariance"]


def test_a_fall_beyond_the_budget_needs_no_option(tmp_path):
    case = relative_positioning()
    by_inverse = COVARIANCE_FORMS["short-inverse"]
    report = gated(JOSEPH, by_inverse, case, tmp_path)
    assert not report.failures and "fell by" in changes(report)["covariance"]
    assert gated(by_inverse, JOSEPH, case, tmp_path).passed


@pytest.mark.parametrize("before", ["short-khp-lu", "short-inverse", "joseph-lu"])
def test_another_rounding_of_an_unstable_filter_is_no_regression(tmp_path, before):
    run = COVARIANCE_FORMS[before]

    def reordered(case):
        order = np.lexsort((-np.arange(len(case.z)), case.epoch))
        return run(case.replace(A=case.A[order], z=case.z[order], sigma=case.sigma[order]))

    hard = [
        "nearly-equal-rows-1e-8",
        "nearly-equal-rows-1e-10",
        "wide-weights",
        "mars-approach",
        two_sensors(),
    ]
    assert gated(run, reordered, hard, tmp_path).passed


def test_a_run_that_is_wholly_undecidable_can_be_saved_and_gated(tmp_path):
    case = library.load("mars-approach")
    smoothed = solve(case).outputs["smoothed_covariance"]
    write_case(case, tmp_path / "case.npz")

    def command(error, *options):
        write_result(tmp_path / "result.npz", {"smoothed_covariance": smoothed * (1 + error)}, {})
        files = ["--case", "case.npz", "--result", "result.npz", "--algorithm", "kalman"]
        return srifcheck("verify", *files, *options, cwd=tmp_path)

    first = command(1e-7, "--save-baseline", "b.json")
    assert first.returncode == 2 and "keeps 7.0 digits" in first.stdout and "is saved" in first.stdout
    assert command(2e-7, "--baseline", "b.json").returncode == 0
    assert command(1e-3, "--baseline", "b.json").returncode == 1


def test_the_headline_says_when_outputs_fell_inside_their_budgets(tmp_path):
    case = library.load("nearly-equal-rows-1e-4")
    true = {"estimate": solve(case).outputs["estimate"]}
    report = gated(stored(true), stored({"estimate": true["estimate"] * (1 + 1e-12)}), case, tmp_path)
    assert report.passed and "inside the budget; --fail-on-fall" in headline(report)


def before_new_grounds(case):
    """A pseudo-inverse that only the reruns show, and a wrong shape that was taken for a breakdown."""
    if case.name == "nearly-equal-rows-1e-10":
        raise ValueError("operands could not be broadcast together")
    return GUARDED["kalman-pinv"][0](case)


def test_a_released_baseline_forgives_what_only_a_new_ground_shows():
    assert json.loads(RELEASED.read_text())["format_version"] == 2
    report = findings(
        before_new_grounds, RELEASED_CASES, algorithm="kalman", baseline=RELEASED, fail_on_fall=True
    )
    assert {row.verdict for row in report.failures} == {"fail", "error"}
    assert report.passed and {change.row.case for change in report.comparison.excused} == set(
        RELEASED_CASES[1:]
    )


def test_but_not_a_new_error_where_it_had_numbers():
    def worse(case):
        return before_new_grounds(library.load(RELEASED_CASES[2]) if case.name == RELEASED_CASES[1] else case)

    report = findings(worse, RELEASED_CASES, algorithm="kalman", baseline=RELEASED)
    assert {change.row.case for change in report.comparison.regressions} == {RELEASED_CASES[1]}
