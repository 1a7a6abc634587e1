import subprocess
import sys

import pytest

SUITE = """
import pytest
from srifcheck.implementations.textbook.kalman import run

CASES = ["general-plain", "general-no-prior", "deep-space-cruise", "mars-approach", "epoch-state-plain"]
KNOWN = {"deep-space-cruise": "covariance form", "epoch-state-plain": "no longer true"}

@pytest.mark.srifcheck(cases=CASES, known=KNOWN)
def test_filter(srifcheck):
    srifcheck(run)
"""


def run_pytest(folder, source, *arguments):
    (folder / "test_mine.py").write_text(source)
    command = [sys.executable, "-m", "pytest", "-q", "-rA", "--strict-markers", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


@pytest.mark.parametrize("workers", [[], ["-n", "2"]])
def test_one_test_per_case_with_each_kind_of_outcome(tmp_path, workers):
    if workers:
        pytest.importorskip("xdist")
    output = run_pytest(tmp_path, SUITE, *workers)
    assert "2 failed, 1 passed, 1 skipped, 1 xfailed" in output
    assert "PASSED test_mine.py::test_filter[general-plain]" in output
    assert "now clearly passes" in output and "--case mars-approach" in output


def test_cases_are_selected_with_k_and_tier(tmp_path):
    assert "1 passed, 4 deselected" in run_pytest(tmp_path, SUITE, "-k", "general-plain")
    source = SUITE.replace("cases=CASES", "cases='epoch-state-*-states', tier='scaling'")
    assert "2 passed in" in run_pytest(tmp_path, source)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cases=CASES", "teir='scaling'", "keywords are"),
        ("cases=CASES", "cases='nope'", "no library case"),
        ("    srifcheck(run)", "    pass", "never called"),
    ],
)
def test_a_test_that_would_check_nothing_is_an_error(tmp_path, old, new, message):
    output = run_pytest(tmp_path, SUITE.replace(old, new))
    assert message in output and "error" in output.splitlines()[-1]
