import functools
import itertools

import numpy as np
import pytest
from filters.sound import SOUND

from srifcheck.cases import Case, InputError, library
from srifcheck.cases.model.transitions import transitions
from srifcheck.cases.outputs import OUTPUTS
from srifcheck.cases.support.progress import Activity
from srifcheck.cases.synthetic import rescaled, synthetic_case
from srifcheck.harness import verify
from srifcheck.reference import solve
from srifcheck.reference.algorithms.standards import ALGORITHMS, SMOOTHERS, Standard, parse_standard
from srifcheck.reference.algorithms.variants import on_rounded_form, variants_of
from srifcheck.reference.answer import solved
from srifcheck.reference.arithmetic.noise_stream import NoiseStream
from srifcheck.reference.arithmetic.noisy import Noisy
from srifcheck.reference.budget import THRESHOLD, budget
from srifcheck.reference.budget.breakdown import lost_epochs
from srifcheck.reference.budget.runs import Runs
from srifcheck.reference.budget.statistics import BudgetPart, RunCounts, measure_runs
from srifcheck.reference.solvers import mpmath_srif, two_filter
from srifcheck.reference.srif.covariance_time_update import Transition
from srifcheck.reference.srif.pivoting import Dynamics, pivoted

RICH = {"n_p": 2, "n_y": 2, "prior": "dense", "correlated": True, "actual": True, "noise_mean": True}
CASES = [synthetic_case(1, dynamics=dynamics, **RICH) for dynamics in ("constant", "epoch-state", "general")]
LATE = synthetic_case(2, n_p=1, n_x=2, n_y=1, rows=(1, 2, 2, 0, 2), dynamics="general", prior="none")
STANDARDS = [Standard(*names) for names in itertools.product(ALGORITHMS, SMOOTHERS)]
EVERY_STANDARD = pytest.mark.parametrize("standard", STANDARDS, ids=lambda standard: standard.name)


def assert_right_without_noise_and_linear_with_it(case, variant):
    levels = np.repeat([0, 1e3, 1e5], 12)
    for key, errors in Runs(solved(case), "double", levels).errors(variant, Activity("runs")).items():
        noiseless, some, more = np.sqrt((errors.reshape(3, 12, -1) ** 2).mean(axis=1))
        assert np.nanmax(noiseless) < 1e-11, key
        assert 30 < np.nanmax(more) / np.nanmax(some) < 300, key


@EVERY_STANDARD
def test_each_variant_is_right_without_noise_and_errs_in_proportion_to_it(standard):
    for case, variant in itertools.product([*CASES, LATE], variants_of(standard)):
        assert_right_without_noise_and_linear_with_it(case, variant)


def test_so_does_the_rounded_form():
    for case in CASES:
        assert_right_without_noise_and_linear_with_it(case, on_rounded_form)


@EVERY_STANDARD
def test_no_claim_tightens_the_standard(standard):
    case = library.load("nearly-equal-rows-1e-4")
    nominal = budget(solved(case))
    claimed = budget(solved(case), standard=standard)
    for name in nominal.errors:
        assert (claimed.errors[name] >= nominal.errors[name]).all()
        np.testing.assert_array_equal(claimed.srif[name], nominal.errors[name])
    for name in nominal.thin:
        assert (claimed.thin[name] >= nominal.thin[name]).all()


@EVERY_STANDARD
def test_an_output_has_nearly_the_same_budget_when_it_is_the_only_one_wanted(monkeypatch, standard):
    stiff = CASES[1].replace(sigma=CASES[1].sigma * np.array([1, 1, 1, 1e-10, 1, 1]))
    for answer in (solved(CASES[2]), solved(stiff)):
        whole = budget(answer, standard=standard, given_covariances=True)
        with monkeypatch.context() as patch:
            patch.setattr("srifcheck.reference.budget.is_large", lambda case: True)
            for name in ("residual_sum", "perturbation", "smoothed_estimate", "smoothed_actual_covariance"):
                alone = budget(answer, standard=standard, given_covariances=True, wanted=frozenset({name}))
                np.testing.assert_allclose(np.log10(alone.errors[name]), np.log10(whole.errors[name]), atol=1)


@pytest.mark.parametrize(
    "name", [name for tier in ("structure", "scaling", "size") for name in library.names(tier)]
)
def test_well_conditioned_cases_have_13_attainable_digits(name):
    case = library.load(name)
    allowed = budget(solved(case))
    assert not allowed.doubts
    assert np.nanmax(list(allowed.errors.values())) < 1e-13


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_algorithm_is_excused_on_a_well_conditioned_case(algorithm):
    for name in ("general-all-features", "epoch-state-all-features", "epoch-state-far-mixed-units"):
        case = library.load(name)
        allowed = budget(solved(case), standard=parse_standard(algorithm), given_covariances=True)
        assert not (allowed.doubts or allowed.breakdowns or allowed.lost)
        assert max(np.nanmax(errors) for errors in allowed.errors.values()) < 1e-10


def test_it_is_repeatable_and_free_of_units():
    case = CASES[1].replace(actual_R0=None)
    other_units = rescaled(case, [-90, 3, 70, 0, 9, 40], 33)
    nominal = budget(solved(case, cache=False))
    scaled = budget(solved(other_units, cache=False))
    # The rows' unit adds a constant to the log-likelihood, and a larger number costs more to store.
    for name in nominal.errors.keys() - {"log_likelihood"}:
        np.testing.assert_allclose(scaled.errors[name], nominal.errors[name], rtol=1e-12)
    for name in nominal.thin:
        np.testing.assert_allclose(scaled.thin[name], nominal.thin[name], rtol=1e-12)


@pytest.mark.parametrize("algorithm", ["srif", "dyer-mcreynolds", "kalman"])
def test_it_is_the_same_whether_the_dynamics_are_stated_with_m_or_with_phi(algorithm):
    with_m = CASES[1].replace(M=CASES[1].M * 1e-9)
    Phi, G, _, _ = transitions(with_m)
    with_phi = with_m.replace(M=None, Vp=None, Phi=Phi, G=G)
    one, other = (budget(solved(case), standard=parse_standard(algorithm)) for case in (with_m, with_phi))
    for name in one.errors:
        np.testing.assert_allclose(one.errors[name], other.errors[name], rtol=1e-6)


def test_the_pivots_fall_on_what_moves_the_state_most():
    decaying = Dynamics(
        Phi=np.array([[1, 0.5], [0.1e-12, 1e-12]]), G=np.array([[0.1], [1]]), Rw=np.ones(1), n_y=0
    )
    assert pivoted(decaying, np.eye(2)[None]) == [0, 2]
    assert pivoted(decaying, np.diag([1, 1e-20])[None]) == [1, 2]


def test_the_time_update_is_exact_in_any_basis(monkeypatch):
    """The mpmath reference takes X for its basis. Here it takes as many noise inputs as it can."""
    case = CASES[2]
    n_w = case.G.shape[2]
    basis = [*range(n_w, case.q), *range(case.n, case.n + n_w), *range(case.q, case.n)]
    monkeypatch.setattr(mpmath_srif, "by_structure", lambda dynamics, R: basis)
    assert mpmath_srif.solve(case)[0].distance(two_filter.solve(case)[0]) < 1e-30


@pytest.mark.parametrize(
    ("standard", "operation", "output"),
    [
        ("srif", "solve_upper", "covariance"),
        *((name, "product", "covariance") for name in ("ud", "square-root", "kalman", "normal-equations")),
        ("dyer-mcreynolds", "solve_upper", "covariance"),
        *(
            (f"srif+{name}", "product", "smoothed_covariance")
            for name in ("covariance", "rts", "information")
        ),
    ],
)
def test_a_fault_in_its_own_filter_cannot_pass_the_same_fault_in_another(
    monkeypatch, tmp_path, standard, operation, output
):
    monkeypatch.setenv("SRIFCHECK_CACHE", str(tmp_path))
    sound = getattr(Noisy, operation)
    monkeypatch.setattr(Noisy, operation, lambda self, *arrays: sound(self, *arrays) * (1 + 1e-9))
    case = synthetic_case(1, dynamics="general")
    report = verify(lambda case: {output: solve(case).outputs[output] * (1 + 2e-9)}, case, algorithm=standard)
    (row,) = (row for row in report.results if row.output == output)
    assert row.verdict in ("undecidable", "fail")
    doubts = budget(solved(case), standard=parse_standard(standard)).doubts
    assert doubts[output] == "the budget does not grow in proportion to the noise"


@pytest.mark.parametrize("slip", [1e-7, 1e-3, 1e-2])
@pytest.mark.parametrize("standard", ["ud", "kalman"])
def test_a_slip_of_any_size_in_its_own_time_update_passes_no_filter(monkeypatch, tmp_path, standard, slip):
    monkeypatch.setenv("SRIFCHECK_CACHE", str(tmp_path))
    sound = Transition.mean
    monkeypatch.setattr(Transition, "mean", lambda self, x: sound(self, x) * (1 + slip))
    case = library.load("general-plain")
    wrong = solve(case).outputs["estimate"] * (1 + slip * np.arange(case.n_epochs).clip(max=1)[:, None])
    (row, *_) = verify(lambda case: {"estimate": wrong}, case, algorithm=standard).results
    assert row.verdict in ("undecidable", "fail")
    assert "noise" in budget(solved(case), standard=parse_standard(standard)).doubts["estimate"]


@pytest.mark.parametrize("algorithm", ["kalman", "normal-equations"])
def test_stopping_the_runs_at_a_collapse_changes_no_error_that_is_judged(monkeypatch, algorithm):
    monkeypatch.setattr("srifcheck.reference.batches.windows._ENTRIES_OF_A_WINDOW", 200)
    A = np.tile([[1, 0], [1, 1]], (20, 1))
    sigma = np.ones(40)
    sigma[11] = 1e-12
    case = Case(P0=np.eye(2), x0=[0, 0], A=A, z=A[:, 1], sigma=sigma, epoch=np.arange(40))
    trials = variants_of(parse_standard(algorithm))
    whole, stopped = (
        measure_runs(
            solved(case, cache=False), "double", BudgetPart("", trials, recovers), RunCounts(1, 3, 8)
        ).errors
        for recovers in (True, False)
    )
    lost = lost_epochs(whole)
    assert lost.argmax() in (11, 12)
    np.testing.assert_array_equal(lost_epochs(stopped), lost)
    assert stopped.keys() == whole.keys()
    for key in whole:
        if not OUTPUTS[key.output].is_smoothed:
            np.testing.assert_array_equal(stopped[key][~lost], whole[key][~lost])


def test_rows_taken_one_at_a_time_pass_however_many_there_are():
    case = synthetic_case(1, n_x=3, rows=(30_000,), dynamics="constant")
    report = verify(SOUND["one-row-at-a-time"], case.replace(z=case.z + 100 * case.A.sum(axis=1)))
    assert max(row.ratio or 0 for row in report.results) < THRESHOLD / 3


@pytest.mark.parametrize("algorithm", ["srif", "ud"])
def test_the_roundings_of_a_long_sum_are_in_the_budget(algorithm):
    """Those of the machine alone would be in it too, but would not grow with the noise."""
    case = Case(R0=[[1]], z0=[0], A=np.ones((1000, 1)), z=np.resize([1.1, -1.3], 1000), epoch=np.arange(1000))
    runs = Runs(solved(case), "double", np.full(20, 1e3), frozenset({"residual_sum"}))
    (errors,) = runs.errors(variants_of(parse_standard(algorithm))[0], Activity("runs")).values()
    assert errors[:, -1].std() > 5 * 1e3 * 2.0**-53


def test_variances_beyond_the_range_of_floats_are_not_judged():
    case = Case(R0=[[1]], z0=[1], A=[[1]], z=[1], n_epochs=5, Phi=1e-60)
    assert np.isinf(budget(solved(case)).errors["estimate"]).tolist() == [False] * 3 + [True] * 2


@EVERY_STANDARD
def test_a_standard_is_read_back_from_its_name(standard):
    assert parse_standard(standard.name) == standard
    assert parse_standard(f"{standard.algorithm}+{standard.smoother}") == standard


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kallman", "did you mean 'kalman'"),
        ("srif+", "the smoother '' is not one of"),
        ("+rts", "'' is not one of srif"),
        ("ud+rts+rts", "the smoother 'rts\\+rts'"),
        (3, "must be text"),
    ],
)
def test_a_bad_name_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_standard(text)


def test_the_lag_covariance_is_budgeted_for_an_inverse_that_errs_on_either_side(monkeypatch):
    """In these mixed units, elimination loses four digits of the last step, but only on one side."""
    wanted = frozenset({"smoothed_lag_covariance"})
    for seed in range(4):
        stream = functools.partial(NoiseStream, seed)
        monkeypatch.setattr("srifcheck.reference.budget.runs.NoiseStream", stream)
        answer = solved(library.load("short-time-constants"), wanted=wanted, cache=False)
        allowed = budget(answer, standard=parse_standard("kalman"), wanted=wanted)
        assert allowed.errors["smoothed_lag_covariance"][-2] > 1e-12
