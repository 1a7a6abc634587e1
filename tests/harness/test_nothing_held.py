"""A run in which nothing held is never green."""

import subprocess
import sys

import numpy as np
import pytest

from srifcheck.cases import Case
from srifcheck.harness import verify

SUITE = """
import numpy as np
import pytest
from srifcheck.cases import Case
from srifcheck.implementations.textbook.kalman import run

# The prior swallows R, so that S is singular to rounding, and no covariance filter keeps a digit.
HARD = [
    Case(name=f"hard-{k}", x0=[0, 0], P0=np.eye(2), A=[[1, 1], [1, 1 + 10.0**-k]], z=[1, 2], sigma=10.0**-k)
    for k in (10, 11)
]

@pytest.mark.srifcheck(cases=HARD)
def test_undecidable(srifcheck):
    srifcheck(run)

@pytest.mark.srifcheck(cases=["constant-state", *HARD])
def test_mixed(srifcheck):
    srifcheck(run)

@pytest.mark.srifcheck(cases="constant-state", known={"*": "todo"})
def test_known(srifcheck):
    srifcheck(lambda case: {"estimate": np.full((case.n_epochs, case.n), np.nan)})
"""


def run_pytest(folder, *arguments):
    (folder / "test_mine.py").write_text(SUITE)
    command = [sys.executable, "-m", "pytest", "-q", "-rA", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_a_marker_whose_cases_are_all_undecidable_fails(tmp_path):
    output = run_pytest(tmp_path).stdout
    assert "1 failed, 1 passed, 3 skipped, 1 xfailed" in output
    assert "FAILED test_mine.py::test_undecidable[hard-11]" in output
    assert "no case of this test gets a verdict" in output


@pytest.mark.parametrize("workers", [[], ["-n", "1"]])
def test_a_selection_of_skips_and_known_failures_is_not_green(tmp_path, workers):
    if workers:
        pytest.importorskip("xdist")
    done = run_pytest(tmp_path, "-k", "known or (mixed and hard)", *workers)
    assert "2 skipped" in done.stdout and "srifcheck: nothing held" in done.stdout
    assert done.returncode == 1


def nothing_but_nan(case):
    return {"estimate": np.full((case.n_epochs, case.n), np.nan)}


def test_nothing_but_known_failures_is_no_pass():
    report = verify(nothing_but_nan, "constant-state", known={"*": "todo"}, jobs=1)
    assert report.exit_status == 2
    assert "NOTHING HELD" in str(report)


def test_an_output_that_the_case_does_not_define_is_said_to_be_unchecked():
    def run(case):
        return {"estimate": [[2.0]], "log_likelihood": [7.0], "schmidt_estimate": [[np.nan]]}

    report = verify(run, Case(name="bare", A=[[1]], z=[2]), jobs=1)
    assert report.notes == [
        "run: returned but unchecked on bare: log_likelihood; not defined there, as a state has no prior"
    ]
