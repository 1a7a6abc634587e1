"""An implementation is held to the algorithm that it claims to be."""

import shlex
import sys

import numpy as np
import pytest
from filters.sound import SOUND
from filters.sound_algorithms import SOUND_BY_ALGORITHM
from verdicts import assert_sound, claiming, rows_of

from srifcheck.cases import Case, InputError, library
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.harness import verify
from srifcheck.harness.running.loading import load_implementation
from srifcheck.harness.running.program import Program
from srifcheck.reference import solve
from srifcheck.reference.algorithms.standards import parse_standard
from srifcheck.reference.answer import solved
from srifcheck.reference.budget import budget

EASY = library.load("general-plain")
HARD = library.load("nearly-equal-rows-1e-4")
HOPELESS = library.load("bierman-epsilon-1e-10")
BREAKS_DOWN = "a covariance filter breaks down here"
short_form = SOUND_BY_ALGORITHM["kalman-short"]


def verdicts(report):
    return {row.verdict for row in report.results} - {"unsupported"}


def raising(error):
    def run(case):
        raise error

    return run


def test_the_option_wins_over_the_claim():
    claimed = verify(short_form, HARD)
    assert verdicts(claimed) == {"pass"}
    assert {row.algorithm for row in claimed.results} == {"kalman"}
    overruled = verify(short_form, HARD, algorithm="srif")
    assert overruled.exit_status == 1
    assert {row.algorithm for row in overruled.results} == {"srif"}


def test_each_implementation_is_held_to_its_own_claim():
    report = verify([short_form, claiming("srif", short_form)], HARD)
    assert {row.algorithm for row in report.failures} == {"srif"}


def test_a_pass_shows_what_the_algorithm_gives_away():
    (row,) = (row for row in rows_of(short_form, HARD) if row.output == "covariance")
    (plain,) = (row for row in rows_of(SOUND["householder"], HARD) if row.output == "covariance")
    assert row.srif_digits == plain.srif_digits == plain.attainable_digits
    assert row.srif_digits - row.attainable_digits > 3


def test_a_bad_claim_names_its_owner():
    with pytest.raises(InputError, match="kalman-short: algorithm: 'potter' is not one of"):
        verify(claiming("potter", short_form), EASY)


@pytest.mark.parametrize(
    "run",
    [
        short_form,
        raising(np.linalg.LinAlgError("not positive definite")),
        lambda case: {"covariance": np.full((case.n_epochs, case.n, case.n), np.nan)},
    ],
)
def test_what_has_no_digit_neither_passes_nor_fails_where_the_algorithm_breaks_down(run):
    case = library.load("nearly-equal-rows-1e-10")
    report = verify(run, case, algorithm="kalman")
    assert verdicts(report) == {"undecidable"}
    assert all(BREAKS_DOWN in row.message for row in report.results if row.verdict == "undecidable")
    assert report.exit_status == 2


def test_what_is_as_accurate_as_an_srif_passes_even_there():
    assert verdicts(verify(lambda case: solve(case).outputs, HOPELESS, algorithm="kalman")) == {"pass"}


def test_a_fault_before_the_breakdown_still_fails():
    A = [[1, 0], [1, 1], [0, 1]]
    case = Case(P0=np.eye(2), x0=[0, 0], A=A, z=[1, 2, 1], sigma=[1, 1e-12, 1], epoch=[0, 1, 2])
    assert "covariance" in budget(solved(case), standard=parse_standard("kalman")).breakdowns
    wrong = verify(
        lambda case: {"estimate": solve(case).outputs["estimate"] + 1e-9}, case, algorithm="kalman"
    )
    assert [(row.output, row.epoch) for row in wrong.failures] == [("estimate", 0)]


def test_only_a_numerical_error_is_excused_and_only_at_a_breakdown():
    singular = raising(np.linalg.LinAlgError("singular"))
    assert verdicts(verify(singular, HOPELESS, algorithm="kalman")) == {"undecidable"}
    assert verdicts(verify(singular, EASY, algorithm="kalman")) == {"error"}
    assert verdicts(verify(singular, HOPELESS, algorithm="ud")) == {"error"}
    assert verdicts(verify(singular, HOPELESS, algorithm="kalman", min_digits=3)) == {"error"}
    assert verdicts(verify(raising(IndexError()), HOPELESS, algorithm="kalman")) == {"error"}
    assert verdicts(verify(lambda case: {"estimates": 0}, HOPELESS, algorithm="kalman")) == {"error"}


@pytest.mark.parametrize(
    ("code", "verdict"),
    [("exit(3)", "undecidable"), ("import os; os.kill(os.getpid(), 9)", "error"), ("pass", "error")],
)
def test_a_program_may_give_up_at_a_breakdown(code, verdict):
    program = Program(shlex.join([sys.executable, "-c", code]) + " {case} {result}")
    assert verdicts(verify(program, HOPELESS, algorithm="kalman")) == {verdict}


def quickly_decaying(decay):
    """Position, velocity, and an acceleration of which a step leaves only the fraction `decay`."""
    rng = np.random.default_rng(5)
    Phi = [[1, 60, 150], [0, 1, 2.5], [0, 0, decay]]
    return Case(
        P0=np.diag([1, 1e-2, 1e-6]),
        x0=np.zeros(3),
        A=np.tile([1.0, 0, 0], (8, 1)),
        z=rng.standard_normal(8),
        epoch=range(8),
        Phi=Phi,
        G=[[0], [0], [1e-3]],
        Rw=1,
    )


def test_an_srif_that_inverts_phi_fails_by_default_and_passes_as_what_it_is():
    case = quickly_decaying(1e-9)
    assert verdicts(verify(SOUND["householder"], case)) == {"fail"}
    assert verdicts(verify(SOUND["householder"], case, algorithm="dyer-mcreynolds")) == {"pass"}
    for row in assert_sound(SOUND_BY_ALGORITHM["srif-householder"], case):
        assert row.verdict == "unsupported" or row.attainable_digits > 13


@pytest.mark.parametrize(
    ("name", "standard"),
    [
        ("square-root-potter", "ud"),
        ("square-root-array", "ud"),
        ("kalman-joseph", "square-root"),
        ("kalman-short-rows", "square-root"),
        ("information-schur", "square-root"),
        ("srif-rts-smoother", "srif+covariance"),
        ("srif-covariance-smoother", "srif"),
    ],
)
def test_a_filter_fails_as_a_better_algorithm_than_it_is(name, standard):
    names = ["bierman-epsilon-1e-6", "nearly-equal-rows-1e-4", "loose-prior-precise-data", "mars-approach"]
    run = SOUND_BY_ALGORITHM[name]
    assert any(verify(run, case, algorithm=standard).failures for case in names)


@pytest.mark.parametrize("name", ["mars-approach", "loose-prior-precise-data", "wide-time-constants"])
@pytest.mark.parametrize("factor", [-1e6, 1.01])
def test_the_port_is_not_excused_a_wrong_smoothed_covariance(name, factor):
    port = load_implementation("appendix-b")

    def faulty_port(case):
        outputs = port(case)
        return outputs | {"smoothed_covariance": outputs["smoothed_covariance"] * factor}

    assert verdicts(verify(port, name)) == {"pass"}
    report = verify(claiming(port.algorithm, faulty_port), name)
    assert [row.output for row in report.failures] == ["smoothed_covariance"]


def warm_start():
    """A prior that knows one combination of the states a million times better than any one of them."""
    case = synthetic_case(4, n_x=4, rows=(1,) * 6, dynamics="general", prior="dense", n_w=1)
    R0 = np.vstack([1e6 * case.R0[:1], case.R0[1:]])
    return case.replace(R0=R0, A=1e5 * np.vstack([case.R0[:1], case.A[1:] * 1e-5]))


def test_a_filter_is_not_blamed_for_the_rounding_of_the_form_that_it_was_given():
    case = warm_start()
    from_covariances = SOUND_BY_ALGORITHM["ud-from-covariances"]
    outputs = from_covariances(case)
    assert verdicts(verify(from_covariances, case)) == {"pass"}
    # The same numbers, from a filter that did not ask for P0 and so could have had its factor.
    assert verify(lambda case: outputs, case, algorithm="ud").failures
    assert verdicts(verify(SOUND_BY_ALGORITHM["ud-bierman-thornton"], case)) == {"pass"}
