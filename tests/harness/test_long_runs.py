"""A long run gets the verdict that all the budget's runs would give, from as few of them as that takes."""

import numpy as np
import pytest

from srifcheck.cases.recording.linear_case import RECORDED_TIER
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.harness import verify
from srifcheck.reference.answer import solved
from srifcheck.reference.budget import CLEAR_PASS, THRESHOLD, statistics
from srifcheck.reference.steps import FilterRun, compare_steps
from srifcheck.reference.storage import size

RUN = synthetic_case(1, n_x=4, rows=(2, 0, 1, 0) * 30).replace(tier=RECORDED_TIER)
WIDE_PRIOR = RUN.replace(R0=RUN.R0 * 1e-3, z0=RUN.z0 * 1e-3)


@pytest.fixture
def long(monkeypatch, tmp_path):
    """Makes these runs count as large, and lists the parts of a budget that are made, with their variants."""
    monkeypatch.setenv("SRIFCHECK_CACHE", str(tmp_path))
    monkeypatch.setattr(size, "_MOST_EPOCHS", 100)
    monkeypatch.setattr("srifcheck.harness.judging.runner.needs_the_machine", lambda case: False)
    made, real = [], statistics._summaries

    def noted(runs, part, counts):
        made.append((part.name, len(part.variants)))
        return real(runs, part, counts)

    monkeypatch.setattr(statistics, "_summaries", noted)
    return made


def short_form(slip=0.0):
    """A filter whose Q is too large by the share `slip` in the step to epoch 70."""

    def run(case):
        f = case.covariance_form()
        x, P = f.x0, f.P0
        outputs = {"estimate": [], "covariance": []}
        for j in range(case.n_epochs):
            if j:
                x = f.F[j - 1] @ x + f.offset[j - 1]
                P = f.F[j - 1] @ P @ f.F[j - 1].T + f.Q[j - 1] * (1 + slip * (j == 70))
            K = np.linalg.solve(f.H[j] @ P @ f.H[j].T + f.R[j], f.H[j] @ P).T
            x = x + K @ (f.z[j] - f.H[j] @ x)
            P = P - K @ f.H[j] @ P
            P = (P + P.T) / 2
            outputs["estimate"].append(x)
            outputs["covariance"].append(P)
        return {name: np.array(values) for name, values in outputs.items()}

    return run


@pytest.mark.parametrize(
    ("case", "parts"), [(RUN, [("srif", 1)]), (WIDE_PRIOR, [("srif", 1), ("kalman", 1)])]
)
def test_a_clear_pass_takes_only_the_part_of_the_budget_that_shows_it(long, case, parts):
    assert verify(short_form(), case, algorithm="kalman", jobs=1).passed
    assert long == parts


@pytest.mark.parametrize("case", [RUN, WIDE_PRIOR])
def test_a_slip_in_one_step_fails_there_by_the_whole_budget(long, case):
    report = verify(short_form(1e-10), case, algorithm="kalman", jobs=1)
    assert {row.first_epoch for row in report.failures if row.output == "covariance"} == {70}
    assert ("kalman", 4) in long


@pytest.mark.parametrize("slip", [0.0, 1e-10])
def test_the_steps_that_are_cleared_early_are_those_that_every_variant_would_clear(monkeypatch, slip):
    run = FilterRun(short_form(slip)(WIDE_PRIOR), "kalman", "double", {})
    in_full = compare_steps(solved(WIDE_PRIOR), run, ["kalman"])["kalman"]
    monkeypatch.setattr(size, "_MOST_EPOCHS", 100)
    for name, steps in compare_steps(solved(WIDE_PRIOR), run, ["kalman"])["kalman"].items():
        assert np.array_equal(steps.ratios > THRESHOLD, in_full[name].ratios > THRESHOLD)
        assert np.array_equal(steps.is_decisive, in_full[name].is_decisive)
        assert (steps.ratios > CLEAR_PASS).sum() <= bool(slip)
    assert (in_full["covariance"].ratios > THRESHOLD).sum() == bool(slip)


def test_a_small_case_that_is_declined_has_no_reference_made(monkeypatch):
    def declines(case):
        raise NotImplementedError

    monkeypatch.setattr("srifcheck.harness.judging.truth.solved", lambda *_, **__: pytest.fail("solved"))
    assert {row.verdict for row in verify(declines, RUN, jobs=1).results} == {"unsupported"}
