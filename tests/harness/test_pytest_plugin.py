import subprocess
import sys

import pytest

from srifcheck.cases.files import write_case
from srifcheck.cases.synthetic import synthetic_case

SUITE = """
import pytest
from srifcheck.implementations.textbook.kalman import run

CASES = ["general-plain", "general-no-prior", "deep-space-cruise", "mars-approach", "epoch-state-plain"]
KNOWN = {"deep-space-cruise": "covariance form", "epoch-state-plain": "no longer true"}

@pytest.mark.srifcheck(cases=CASES, known=KNOWN, algorithm="srif")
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


def test_the_marker_sets_the_algorithm_and_an_undecidable_case_is_skipped(tmp_path):
    source = SUITE.replace(', known=KNOWN, algorithm="srif"', ', algorithm="kalman"')
    source = source.replace('"mars-approach"', '"nearly-equal-rows-1e-10"')
    output = run_pytest(tmp_path, source, "-k", "general-plain or 1e-10")
    assert "1 passed, 1 skipped" in output and "breaks down here" in output


def test_the_marker_asks_for_features(tmp_path):
    source = SUITE.replace("cases=CASES", "cases=['general-plain', 'general-known-input']")
    source = source.replace(
        "textbook.kalman import run", "numpy import run as sound\nrun = lambda c: sound(c)"
    )
    assert "1 passed, 1 skipped" in run_pytest(tmp_path, source)
    assert "2 passed in" in run_pytest(tmp_path, source.replace("known=KNOWN", "accepts=['offset']"))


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


OWN_FILES = """
import pytest
from srifcheck.implementations.numpy import run as sound

KNOWN = {"mine-*": "a reason"}

def run(case):
    return {"estimate": sound(case)["estimate"] * (2 if case.name == "mine-hard" else 1)}

def declaring(case):
    return run(case)

declaring.known_failures = KNOWN

@pytest.mark.srifcheck(cases="mixed", known=KNOWN)
def test_needed_by_another_case(srifcheck):
    srifcheck(run)

@pytest.mark.srifcheck(cases="easy", known=KNOWN)
def test_needed_by_another_test(srifcheck):
    srifcheck(run)

@pytest.mark.srifcheck(cases="easy")
def test_declared_by_the_function(srifcheck):
    srifcheck(declaring)

@pytest.mark.srifcheck(cases="spare", known={"spare-*": "a reason"})
def test_needed_by_none(srifcheck):
    srifcheck(run)
"""


def test_a_glob_over_a_users_files_is_stale_only_if_none_of_them_needs_it(tmp_path):
    for path in ("mixed/mine-hard", "mixed/mine-soft", "easy/mine-easy", "spare/spare-1", "spare/spare-2"):
        file = tmp_path / f"{path}.json"
        file.parent.mkdir(exist_ok=True)
        write_case(synthetic_case(1, name=file.stem), file)
    output = run_pytest(tmp_path, OWN_FILES)
    assert "1 failed, 4 passed, 1 xfailed" in output
    assert "FAILED test_mine.py::test_needed_by_none[spare-2]" in output and "remove it" in output


IDLE = """
import pytest
from srifcheck.implementations.appendix_b import run as port

@pytest.mark.srifcheck(cases=["epoch-state-plain", "general-plain"])
def test_declines_the_last(srifcheck):
    srifcheck(port)

@pytest.mark.srifcheck(cases="general-plain")
def test_declines_the_only_one(srifcheck):
    srifcheck(port)

@pytest.mark.srifcheck(cases=["general-plain", "general-no-x"])
def test_declines_all(srifcheck):
    srifcheck(port)

@pytest.mark.srifcheck(cases="general-plain")
def test_returns_nothing(srifcheck):
    srifcheck(lambda case: {})

@pytest.mark.srifcheck(cases="general-plain", algorithm="kalmann")
def test_misspelt_algorithm(srifcheck):
    srifcheck(port)
"""


def test_a_declined_case_is_a_skip_but_a_test_of_nothing_else_fails(tmp_path):
    output = run_pytest(tmp_path, IDLE)
    assert "3 failed, 1 passed, 3 skipped" in output
    assert (
        "FAILED test_mine.py::test_declines_all[general-no-x]" in output and "declined every case" in output
    )
    assert "returned no output" in output and "did you mean 'kalman'" in output
