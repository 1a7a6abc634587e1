"""A failure that needs an earlier call is said to, and its command brings it back."""

import json
import shlex
import subprocess
import sys

import pytest
from commands import srifcheck
from filters.faulty import PROBES
from verdicts import findings

from srifcheck.harness import verify
from srifcheck.harness.diagnosis.causes import diagnose
from srifcheck.implementations.numpy import run as sound

ADAPTER = """
import os
from srifcheck.implementations.numpy import run as sound

seen = []

def run(case):
    is_wrong = {}
    seen.append(case.name)
    return {{"estimate": sound(case)["estimate"] + is_wrong}}
"""
CASES = ["general-no-x", "general-one-epoch", "general-outlier", "general-noise-mean", "general-plain"]


def verified(folder, condition, cases, *options):
    """The failing row of each case, and the diagnoses by kind."""
    (folder / "f.py").write_text(ADAPTER.format(condition))
    selection = [word for case in cases for word in ("--case", case)]
    done = srifcheck("verify", "--impl", "f.py:run", *selection, *options, "--json", "r.json", cwd=folder)
    assert done.returncode == 1
    report = json.loads((folder / "r.json").read_text())
    failures = {row["case"]: row for row in report["results"] if row["verdict"] == "fail"}
    return failures, {each["kind"]: each["text"] for each in report["diagnoses"]}


def assert_repeats(row, folder):
    done = srifcheck(*shlex.split(row["repeat"])[1:], cwd=folder)
    assert f"FAIL {row['case']}\n" in done.stdout


def test_the_one_earlier_case_is_found_and_a_plain_failure_is_told_apart(tmp_path):
    condition = "case.name == 'general-noise-mean' or len(case.z) == 10 and 'general-one-epoch' in seen"
    failures, said = verified(
        tmp_path, condition, [*CASES[:2], "general-all-features", *CASES[3:]], "--jobs=1"
    )
    row = failures["general-plain"]
    assert row["repeat"].endswith("f.py:run --case general-one-epoch --case general-plain --jobs 1")
    assert "does not repeat alone" in row["message"]
    assert_repeats(row, tmp_path)
    assert failures["general-noise-mean"]["repeat"].endswith("f.py:run --case general-noise-mean")
    assert failures["general-noise-mean"]["message"] is None
    assert list(said) == ["state", "logic"]
    assert "general-plain passes alone, and fails after general-one-epoch" in said["state"]


def test_a_model_comes_again_in_the_same_process_however_the_cases_are_shared(tmp_path):
    cases = ["general-plain-other-data", "general-no-x"]
    failures, said = verified(tmp_path, "seen[-1:] == ['general-plain']", cases, "--jobs=2")
    assert list(failures) == cases[:1]
    assert "fails after general-plain in" in said["state"]
    assert_repeats(failures[cases[0]], tmp_path)


def test_a_failure_that_never_comes_back_is_not_put_down_to_an_earlier_case(tmp_path):
    once = "bool(seen) and not os.path.exists('mark') and not os.mkdir('mark')"
    failures, said = verified(tmp_path, once, CASES[:2], "--jobs=1")
    assert "vary from run to run" in failures[CASES[1]]["message"]
    assert "different answers to the same case" in said["state"]


CALLS = []


def wrong_but_for_its_first_call(case):
    CALLS.append(case.name)
    return {"estimate": sound(case)["estimate"] + (len(CALLS) > 1)}


def test_a_function_is_tried_afresh_with_the_calls_of_earlier_runs():
    assert verify(wrong_but_for_its_first_call, CASES[0])
    (row,) = verify(wrong_but_for_its_first_call, CASES[1]).failures
    assert row.repeat.endswith(f"--case {CASES[0]} --case {CASES[1]} --jobs 1")


@pytest.mark.parametrize(
    ("name", "cases", "words"),
    [
        ("kalman-sum-not-reset", CASES, "different answers"),
        (
            "invariant-covariances-cached-without-prior",
            ("time-invariant-*", "constant-*"),
            "it passes time-invariant-plain,",
        ),
    ],
)
def test_a_function_that_cannot_be_imported_is_diagnosed_from_what_its_own_process_shows(name, cases, words):
    (said,) = diagnose(findings(PROBES[name].make(), cases), name)
    assert said.kind == "state" and words in said.text


def test_a_crash_in_the_earlier_call_does_not_let_the_pair_pass(tmp_path):
    (tmp_path / "f.py").write_text(ADAPTER.format("len(seen) % 2 and os.abort()"))
    cases = ("--case", "general-plain", "--case", "general-plain-other-data")
    done = srifcheck("verify", "--impl", "f.py:run", *cases, "--jobs=1", cwd=tmp_path)
    assert "ERROR general-plain-other-data" in done.stdout


def test_a_module_that_verifies_as_it_is_imported_is_not_imported_again(tmp_path):
    ending = (
        f"open('imports', 'a').write('.')\nfrom srifcheck.harness import verify\nverify(run, {CASES[:2]})"
    )
    (tmp_path / "f.py").write_text(ADAPTER.format("True") + ending)
    subprocess.run([sys.executable, "-B", "-c", "import f"], cwd=tmp_path, check=True)
    assert (tmp_path / "imports").read_text() == "."


def test_one_failure_in_a_narrow_run_is_not_taken_for_kept_state():
    def run(case):
        return {"estimate": sound(case)["estimate"] + case.name.endswith("other-data")}

    assert [said.kind for said in diagnose(findings(run, "general-plain*"), "run")] == ["logic"]
