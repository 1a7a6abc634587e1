import numpy as np
import pytest
from filters.sound import SOUND

from srifcheck.cases import Case, library
from srifcheck.cases.strategies import random_case
from srifcheck.cases.synthetic import rescaled, synthetic_case
from srifcheck.harness import verify
from srifcheck.harness.running.loading import load_implementation
from srifcheck.reference import solve
from srifcheck.reference.budget import THRESHOLD, budget, run_errors
from srifcheck.reference.noisy import Noisy

RICH = {"n_p": 2, "n_y": 2, "prior": "dense", "correlated": True, "actual": True, "noise_mean": True}
CASES = [synthetic_case(1, dynamics=dynamics, **RICH) for dynamics in ("constant", "epoch-state", "general")]


@pytest.mark.parametrize("case", [*CASES, library.load("mars-approach")], ids=repr)
def test_it_is_met_without_noise_and_grows_in_proportion_to_the_noise(case):
    answer = solve(case)
    allowed = budget(case, answer)
    assert not allowed.doubts
    for name, errors in run_errors(case, answer, "double", np.repeat([0, 1e2, 1e4], 16)).items():
        quiet, some, more = np.sqrt((errors.reshape(3, 16, -1) ** 2).mean(axis=1))
        assert (quiet < THRESHOLD / 5 * allowed.errors[name]).all(), name
        assert 50 < more.max() / some.max() < 200, name


@pytest.mark.parametrize("name", library.names("structure") + library.names("scaling"))
def test_well_conditioned_cases_have_13_attainable_digits(name):
    case = library.load(name)
    allowed = budget(case, solve(case))
    assert not allowed.doubts
    assert max(np.nanmax(errors) for errors in allowed.errors.values()) < 1e-13


def test_it_is_repeatable_and_free_of_units():
    case = CASES[1].replace(actual_R0=None)
    plain, scaled = (
        budget(c, solve(c), cache=False).errors for c in (case, rescaled(case, [-90, 3, 70, 0, 9, 40], 33))
    )
    for name in plain:
        np.testing.assert_allclose(scaled[name], plain[name], rtol=1e-12)


def test_a_fault_in_its_own_filter_cannot_pass_the_same_fault_in_another(monkeypatch, tmp_path):
    monkeypatch.setenv("SRIFCHECK_CACHE", str(tmp_path))
    sound = Noisy.solve_upper
    monkeypatch.setattr(Noisy, "solve_upper", lambda self, R, B: sound(self, R, B) * (1 + 1e-9))
    report = verify(lambda case: {"covariance": solve(case).outputs["covariance"] * (1 + 2e-9)}, CASES[0])
    (row,) = (row for row in report.results if row.output == "covariance")
    assert (row.verdict, row.message) == (
        "undecidable",
        "the budget does not grow in proportion to the noise",
    )
    assert report.exit_status == 2


def test_rows_taken_one_at_a_time_pass_however_many_there_are():
    case = synthetic_case(1, n_x=3, rows=(30_000,), dynamics="constant")
    report = verify(SOUND["one-row-at-a-time"], case.replace(z=case.z + 100 * case.A.sum(axis=1)))
    assert max(row.ratio or 0 for row in report.results) < THRESHOLD / 3


def test_variances_beyond_the_range_of_floats_are_not_judged():
    case = Case(R0=[[1]], z0=[1], A=[[1]], z=[1], n_epochs=5, Phi=1e-60)
    assert np.isinf(budget(case, solve(case)).errors["estimate"]).tolist() == [False] * 3 + [True] * 2


@pytest.mark.parametrize("count", [40, pytest.param(1000, marks=pytest.mark.slow)])
def test_no_sound_filter_fails_a_random_case(count):
    filters = [run for name, run in SOUND.items() if name != "information-smoother"]
    report = verify([*filters, load_implementation("numpy")], map(random_case, range(count)), jobs=1)
    judged = [row for row in report.results if row.verdict == "pass"]
    print(f"{len(judged)} outputs pass; the largest ratio is {max(row.ratio for row in judged):.2g}")
    assert not report.failures
    assert sum(row.verdict == "undecidable" for row in report.results) < len(judged) / 50
