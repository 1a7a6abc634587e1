"""Baselines that the release wrote: an upgrade alone fails nothing, and a real loss still does."""

import json
from pathlib import Path

import numpy as np
import pytest
from filters import before_upgrade
from verdicts import findings

from srifcheck.cases import library
from srifcheck.harness.gate.baseline_file import write_baseline
from srifcheck.harness.reports.terminal import as_text
from srifcheck.implementations import appendix_b
from srifcheck.reference import solve

FIXTURES = Path(__file__).parents[1] / "fixtures"
ADAPTER = FIXTURES / "baseline-1-adapter.json"


def gated(run, cases=before_upgrade.CASES, baseline=ADAPTER, **options):
    return findings(run, cases, baseline=baseline, **options)


def cases_of(changes):
    return {change.row.case for change in changes}


def test_a_failure_under_the_stricter_standard_is_reported_and_is_no_regression():
    report = gated(before_upgrade.run, fail_on_fall=True)
    assert {row.case for row in report.failures} == {"lauchli-1e-2", "fast-decay", "long-gap"}
    assert report.passed and cases_of(report.comparison.excused) == {"fast-decay", "long-gap"}
    assert "save the baseline again" in as_text(report)


@pytest.mark.parametrize("algorithm", ["dyer-mcreynolds", "kalman"])
def test_any_algorithm_may_be_declared(algorithm):
    assert gated(before_upgrade.run, algorithm=algorithm).passed


@pytest.mark.parametrize("factor", [1 + 1e-6, np.nan])
@pytest.mark.parametrize("name", before_upgrade.ERRORS)
def test_a_real_loss_is_caught_on_every_kind_of_case(name, factor):
    def worse(case):
        return {"estimate": before_upgrade.run(case)["estimate"] * (factor if case.name == name else 1)}

    assert cases_of(gated(worse).comparison.regressions) == {name}


def test_passes_that_the_declared_algorithm_cannot_decide_get_one_note():
    path = FIXTURES / "baseline-1-appendix-b.json"
    stored = appendix_b.run(library.load("mars-approach"))
    stored |= {
        name: stored[name] * (1 + 4e-9) for name in ("smoothed_estimate", "smoothed_computed_estimate")
    }

    def run(case):
        """Numbers that are handed back have no reruns, and a smoother's have no steps."""
        return stored if case.name == "mars-approach" else appendix_b.run(case)

    report = gated(run, ["epoch-state-plain", "mars-approach"], path, algorithm="kalman")
    (note,) = [note for note in report.comparison.notes if "pass → undecidable" in note]
    assert report.passed and "outputs on mars-approach" in note and "breaks down here" in note


def test_a_loss_is_caught_at_an_epoch_that_had_few_digits(tmp_path):
    def off_at_the_end(error):
        return lambda case: {"estimate": solve(case).outputs["estimate"] * [[1], [1], [1], [1], [1 + error]]}

    case = before_upgrade.decaying("gap", [0.5, 0.5, 0.5, 2.0**-42])
    content = json.loads(ADAPTER.read_text())
    content["checksums"] = {"gap": case.checksum[:16]}
    content["results"] = {"f": {"gap": {"estimate": {"verdict": "pass", "digits": 3.2, "ratio": 0.5}}}}
    (tmp_path / "b.json").write_text(json.dumps(content))
    assert gated(off_at_the_end(1e-3), case, tmp_path / "b.json").passed
    assert not gated(off_at_the_end(0.5), case, tmp_path / "b.json").passed


def test_the_ports_known_failures_are_no_regression_whatever_they_have_become():
    def undeclared(case):
        return appendix_b.run(case)

    path = FIXTURES / "baseline-1-appendix-b.json"
    assert '"known"' in path.read_text()
    cases = list(json.loads(path.read_text())["checksums"])
    assert gated(appendix_b.run, cases, path).passed
    report = gated(undeclared, cases, path)
    assert report.passed and cases_of(report.comparison.excused) == {"mars-approach"}


@pytest.mark.parametrize(("output", "passed"), [("standard_deviation", True), ("covariance", False)])
def test_a_failing_output_is_excused_only_if_the_release_lacked_it(output, passed):
    def more(case):
        return before_upgrade.run(case) | {output: 2 * solve(case).outputs[output]}

    assert gated(more).passed == passed


def test_a_library_case_that_the_file_lacks_may_be_newer_but_a_users_case_is_not():
    def run(case):
        return before_upgrade.run(case) if case.name in before_upgrade.ERRORS else {"estimate": 1.0}

    assert gated(run, [*before_upgrade.CASES, "constant-state"]).passed
    assert not gated(run, [*before_upgrade.CASES, before_upgrade.decaying("mine", [0.5])]).passed


def test_once_saved_again_it_holds_the_new_failures(tmp_path):
    write_baseline(gated(before_upgrade.run), tmp_path / "b.json")
    report = gated(before_upgrade.run, baseline=tmp_path / "b.json")
    assert json.loads((tmp_path / "b.json").read_text())["format_version"] == 3
    assert report.passed and not report.comparison.excused and not report.comparison.notes
