"""A library case with a feature goes only to an implementation that asks, and is then judged in full."""

import json
import shlex
import sys

import numpy as np
import pytest
from commands import results, srifcheck, write_filter
from verdicts import assert_sound, rows_of, with_verdict

from srifcheck.cases import Case, InputError, library
from srifcheck.cases.files import read_case, write_case
from srifcheck.harness import verify
from srifcheck.implementations.numpy import run as sound
from srifcheck.reference import solve

SOME = ["general-plain", "general-known-input", "general-known-start", "general-reset"]
IGNORES_OFFSET = "return sound(case.replace(offset=None))"


def cases_given(claim=None, **options):
    seen = []

    def run(case):
        seen.append(case.name)
        return sound(case)

    if claim is not None:
        run.accepts = claim
    assert verify(run, SOME, jobs=1, **options)
    return set(seen)


@pytest.mark.parametrize(
    ("claim", "options", "expected"),
    [
        (None, {}, SOME[:1]),
        (["offset"], {}, SOME[:2]),
        ("offset", {}, SOME[:2]),
        (["offset"], {"accepts": ["exact"]}, SOME[:3]),
        (None, {"accepts": "all"}, SOME),
        (["all"], {"precision": "single"}, SOME),
    ],
)
def test_a_library_case_is_given_only_if_all_its_features_were_asked_for(claim, options, expected):
    assert cases_given(claim, **options) == set(expected)


def test_rounding_to_single_precision_does_not_let_a_case_through():
    assert cases_given(precision="single") == set(SOME[:1])


@pytest.mark.parametrize(("claim", "message"), [(["ofset"], "did you mean 'offset'"), (3, "3 is not one of")])
def test_a_wrong_claim_is_refused(claim, message):
    with pytest.raises(InputError, match=f"accepts: .*{message}"):
        cases_given(claim)


def test_the_summary_says_what_was_held_back_and_how_to_ask(tmp_path):
    spec = write_filter(tmp_path / "f.py", IGNORES_OFFSET)
    arguments = ["verify", "--impl", spec, "--case", SOME[0], "--case", SOME[1]]
    done = srifcheck(*arguments)
    assert done.returncode == 0
    assert "--accepts offset" in done.stdout
    assert "Checked 1 of 2 cases" in done.stdout

    asked = srifcheck(*arguments, "--accepts", "offset", "--json", tmp_path / "r.json")
    assert asked.returncode == 1
    repeat = next(row["repeat"] for row in results(tmp_path / "r.json") if row["verdict"] == "fail")
    assert srifcheck(*shlex.split(repeat)[1:]).returncode == 1


def test_a_program_is_not_started_on_a_case_that_it_did_not_ask_for(tmp_path):
    script = "import shutil, sys; shutil.copy(sys.argv[1], sys.argv[2]); sys.exit(77)"
    command = shlex.join([sys.executable, "-c", script, "{case}", str(tmp_path / "seen.json"), "{result}"])
    arguments = ["verify", "--exec", command, "--exec-format", "json", "--case", SOME[1]]
    srifcheck(*arguments)
    assert not (tmp_path / "seen.json").exists()
    srifcheck(*arguments, "--accepts", "all")
    assert read_case(tmp_path / "seen.json").checksum == library.load(SOME[1]).checksum


def test_a_file_of_the_users_own_goes_to_any_implementation_and_its_failure_names_the_feature(tmp_path):
    write_case(library.load(SOME[1]).replace(name="mine"), tmp_path / "mine.json")
    spec = write_filter(tmp_path / "f.py", IGNORES_OFFSET)
    done = srifcheck("verify", "--impl", spec, "--case", tmp_path / "mine.json")
    assert done.returncode == 1
    assert "offset" in done.stdout


@pytest.mark.parametrize("name", ["appendix-b", "tuned", "normal-equations", "kalman", "joseph"])
def test_no_built_in_filter_misreads_a_feature(name):
    cases = [library.load(case) for case in library.names(tier="structure")]
    rows = verify(name, [case for case in cases if case.features], accepts="all", jobs=1).results
    assert {row.verdict for row in rows} <= {"pass", "unsupported"}


def test_hunt_draws_only_the_features_that_were_asked_for(tmp_path):
    spec = write_filter(tmp_path / "f.py", IGNORES_OFFSET)
    arguments = ["hunt", "--impl", spec, "--tries", 40, "-o", tmp_path / "found.json"]
    assert srifcheck(*arguments).returncode == 0
    assert srifcheck(*arguments, "--accepts", "offset").returncode == 1
    assert read_case(tmp_path / "found.json").features == ("offset",)


def test_bench_times_a_case_with_a_feature_only_on_request(tmp_path):
    spec = write_filter(tmp_path / "f.py", "return sound(case)")
    report = tmp_path / "bench.json"
    arguments = ["bench", "--impl", spec, "--impl", "numpy", "--case", SOME[1], "--json", report]
    srifcheck(*arguments)
    assert [row["verdict"] for row in json.loads(report.read_text())["results"]] == ["unsupported", "pass"]
    srifcheck(*arguments, "--accepts", "offset")
    assert [row["verdict"] for row in json.loads(report.read_text())["results"]] == ["pass", "pass"]


def test_the_outputs_that_were_never_returned_take_one_line():
    report = verify(lambda case: {"estimate": sound(case)["estimate"]}, "*-all-features", jobs=1)
    [line] = [line for line in str(report).splitlines() if "never returned" in line]
    assert len(line) < 100
    assert "smoothed outputs" in line
    assert "smoothed_" not in line


CHANGING = library.load("general-states-with-priors")


def accepting(outputs):
    def run(case):
        return outputs

    run.accepts = ["all"]
    return run


def test_an_empty_slot_is_not_judged_but_an_active_one_is():
    outputs = sound(CHANGING)
    estimate = np.where(CHANGING.active, outputs["estimate"], np.nan)
    in_both = CHANGING.active[:, :, None] & CHANGING.active[:, None, :]
    covariance = np.where(in_both, outputs["covariance"], 1e30)
    assert_sound(accepting({"estimate": estimate, "covariance": covariance}), CHANGING)
    estimate[4, 0] += 1e-10
    rows = rows_of(accepting({"estimate": estimate, "covariance": covariance}), CHANGING)
    assert with_verdict("fail", rows) == {"estimate"}


def test_outputs_may_change_size_with_the_state():
    estimates = [x[active] for x, active in zip(sound(CHANGING)["estimate"], CHANGING.active, strict=True)]
    assert_sound(accepting({"estimate": estimates}), CHANGING)
    estimates[2] = estimates[2][::-1]
    assert with_verdict("fail", rows_of(accepting({"estimate": estimates}), CHANGING)) == {"estimate"}
    estimates[2] = estimates[2][1:]
    assert not verify(accepting({"estimate": estimates}), CHANGING, jobs=1)


@pytest.mark.parametrize("unit", [2.0**-80, 1.0, 2.0**80])
@pytest.mark.parametrize(("leak", "verdict"), [(1e-16, "pass"), (1e-12, "fail")])
def test_a_variance_of_zero_is_judged_in_the_units_of_its_state(unit, leak, verdict):
    case = Case(x0=[0, 0], P0=unit**2 * np.eye(2), A=[[1, 0]], z=[unit], sigma=0)
    covariance = solve(case).outputs["covariance"].copy()
    covariance[0, 0, 0] = leak * unit**2
    assert with_verdict(verdict, rows_of(accepting({"covariance": covariance}), case)) == {"covariance"}


def test_the_headline_says_when_every_case_was_held_back():
    report = verify(lambda case: sound(case), "general-known-input")
    assert report.exit_status == 2
    assert "a feature that it has not asked for" in str(report).splitlines()[-1]


def test_solve_holds_a_case_back_too(tmp_path):
    spec = write_filter(tmp_path / "f.py", IGNORES_OFFSET)
    done = srifcheck("solve", "general-known-input", "--impl", spec, "-o", tmp_path / "out.json")
    assert done.returncode == 2
    assert "has not asked for offset" in done.stderr


def test_a_state_that_is_wholly_known_has_a_finite_ratio():
    case = Case(x0=[1, 2], P0=np.zeros((2, 2)), A=[[1, 0]], z=[3])
    ratios = [row.ratio for row in assert_sound(sound, case) if row.verdict == "pass"]
    assert np.isfinite(ratios).all()
