"""An error is excused only if it is numerical, and only where what the filter computes breaks down."""

import shlex
import sys

import numpy as np
import pytest
from filters.unbudgeted import COVARIANCE_FORMS, SOUND_OWN
from verdicts import claiming

from srifcheck.harness import verify
from srifcheck.harness.running.numerical_errors import may_be_numerical
from srifcheck.harness.running.program import Program
from srifcheck.implementations.textbook import joseph

HOPELESS = "nearly-equal-rows-1e-10"
SMOOTHER_BREAKS_DOWN = "orbit-manoeuvre"


def verdicts(run, case, algorithm="kalman"):
    return {row.verdict for row in verify(run, case, algorithm=algorithm, jobs=1).results}


def raising(error, run=None):
    """With `run`, only on a case of many epochs."""

    def stopping(case):
        if run is None or case.n_epochs > 20:
            raise error
        return run(case)

    return stopping


@pytest.mark.parametrize(
    ("error", "verdict"),
    [
        (np.linalg.LinAlgError("Singular matrix"), "undecidable"),
        (ValueError("array must not contain infs or NaNs"), "undecidable"),
        (ValueError("math domain error"), "undecidable"),
        (RuntimeError("P is not positive definite"), "undecidable"),
        (ZeroDivisionError(), "undecidable"),
        (np.linalg.LinAlgError("Last 2 dimensions of the array must be square"), "error"),
        (ValueError("operands could not be broadcast together with shapes (2,) (3,)"), "error"),
        (ValueError("not enough values to unpack"), "error"),
        (RuntimeError("the licence has expired"), "error"),
        (KeyError("singular"), "error"),
    ],
    ids=str,
)
def test_at_a_breakdown(error, verdict):
    assert verdicts(raising(error), HOPELESS) == {verdict}


def test_a_smoother_excuses_only_a_filter_that_has_one():
    singular = np.linalg.LinAlgError("Singular matrix")
    assert verdicts(raising(singular, joseph.run), SMOOTHER_BREAKS_DOWN) == {"undecidable"}
    assert verdicts(raising(singular, COVARIANCE_FORMS["joseph-lu"]), SMOOTHER_BREAKS_DOWN) == {"error"}
    assert verdicts(raising(singular), SMOOTHER_BREAKS_DOWN) == {"error"}


def test_a_method_with_no_budget_may_stop_only_on_a_hard_problem():
    singular = raising(np.linalg.LinAlgError("Matrix is not positive definite"))
    assert verdicts(singular, HOPELESS, "own") == {"undecidable"}
    assert verdicts(singular, "general-plain", "own") == {"error"}
    assert verdicts(claiming("own", raising(ValueError("bad shape"), SOUND_OWN["svd"])), "wide-weights") == {
        "error"
    }


@pytest.mark.parametrize(
    ("line", "is_excused"),
    [
        ("", True),
        ("dpotrf returned 3", True),
        ("error: chol: input matrix must be positive definite", True),
        ("error: operator *: nonconformant arguments (op1 is 2x3, op2 is 2x3)", False),
        ("Fortran runtime error: Index '7' of dimension 1 of array 'p' above upper bound of 6", False),
        ("IndexError: list index out of range", False),
    ],
)
def test_a_programs_last_line(line, is_excused):
    assert may_be_numerical(line) == is_excused


def test_a_program_with_a_wrong_shape_is_an_error():
    command = shlex.join([sys.executable, "-S", "-c", "exit('matrix dimensions must agree')"])
    assert verdicts(Program(f"{command} {{case}} {{result}}"), HOPELESS) == {"error"}
