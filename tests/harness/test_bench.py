"""The ``bench`` command, and its gate on gross differences."""

import json
import shlex
import sys
from pathlib import Path

import pytest
from commands import srifcheck, write_filter

from srifcheck.cases import library
from srifcheck.harness.bench import summary
from srifcheck.harness.bench.record import Measurements
from srifcheck.harness.bench.results import BenchReport, Gate, Timing
from srifcheck.harness.judging.truth import truth_of
from srifcheck.harness.records.result import Settings
from srifcheck.harness.records.text import duration, memory_size
from srifcheck.harness.running.outcome import Outcome

FILTERS = Path(__file__).parents[1] / "filters" / "timed.py"
CASE = "constant-state"


def bench(folder, *options, functions=()):
    """The finished process, and the JSON that it wrote."""
    names = [word for name in functions for word in ("--impl", f"{FILTERS}:{name}")]
    done = srifcheck("bench", "--json", "out.json", *names, *options, cwd=folder)
    written = folder / "out.json"
    return done, json.loads(written.read_text()) if written.exists() else None


def by_function(report):
    return {row["implementation"].rpartition(":")[2]: row for row in report["results"]}


@pytest.mark.fresh_workers
def test_set_up_and_warm_up_are_not_timed_and_native_memory_is_seen(tmp_path):
    functions = ["slow_to_start", "slow_to_set_up", "sleepy", *["native_memory"] * (sys.platform == "linux")]
    done, report = bench(tmp_path, "--case", CASE, "--html", "out.html", functions=functions)
    rows = by_function(report)
    assert done.returncode == 0
    assert report["format_version"] == 1 and report["environment"]["blas threads"] == "1"
    assert all(row["digits"] > 12 and row["outputs"] == ["estimate"] for row in rows.values())
    assert rows["slow_to_start"]["median"] < 0.5 and rows["slow_to_set_up"]["median"] < 0.5
    assert rows["sleepy"]["fastest"] >= 0.01
    assert [name for name, row in rows.items() if row["prepared"]] == ["slow_to_set_up"]
    assert "run.prepare" in done.stdout and CASE in (tmp_path / "out.html").read_text()
    if sys.platform == "linux":
        assert rows["sleepy"]["peak_memory"] < 10e6 < rows["native_memory"]["peak_memory"]


def test_a_wrong_answer_from_any_judged_call_is_marked_and_fails(tmp_path):
    done, report = bench(tmp_path, "--case", CASE, functions=["wrong", "right_only_once", "lazy_after_once"])
    assert done.returncode == 1 and "WRONG" in done.stdout
    assert [(row["verdict"], row["median"] > 0) for row in report["results"]] == [("fail", True)] * 3


def test_a_fault_affects_only_its_row(tmp_path):
    options = ["--case", CASE, "--case", "constant-only-y", "--timeout", "1"]
    done, report = bench(tmp_path, *options, functions=["crashes_on_x", "hangs", "raises_later"])
    assert done.returncode == 1 and "\x1b" not in done.stdout and "[red]stale" in done.stdout
    crashed, hung, raised, recovered = report["results"][:4]
    assert "status 3" in crashed["message"] and "timed out" in hung["message"]
    assert all(row["verdict"] == "error" and row["median"] is None for row in (crashed, hung, raised))
    assert recovered["verdict"] == "pass" and recovered["median"] > 0


@pytest.mark.parametrize(
    ("option", "standards"), [([], ["ud", "srif"]), (["--algorithm", "kalman"], ["kalman", "kalman"])]
)
def test_each_is_held_to_its_own_algorithm_unless_the_option_names_one(tmp_path, option, standards):
    spec = write_filter(tmp_path / "f.py", "return sound(case)")
    with (tmp_path / "f.py").open("a") as file:
        file.write("run.algorithm = 'ud'\n")
    done, report = bench(tmp_path, "--case", CASE, "--impl", spec, "--impl", "numpy", *option)
    assert [row["algorithm"] for row in report["results"]] == standards
    assert done.returncode == 0 and f" {standards[0]}  pass" in done.stdout


def test_a_filter_that_raises_where_its_algorithm_breaks_down_is_undecidable(tmp_path):
    spec = write_filter(tmp_path / "f.py", "raise ArithmeticError")
    options = ["--case", "lauchli-1e-10", "--case", CASE, "--algorithm", "normal-equations"]
    done, report = bench(tmp_path, "--impl", spec, *options)
    assert [row["verdict"] for row in report["results"]] == ["undecidable", "error"]
    assert "breaks down here" in done.stdout and "Undecidable: 1 answer." in done.stdout


def test_every_call_is_allowed_the_rounding_of_the_form_that_the_first_asked_for():
    case = library.load(CASE)
    record = Measurements("f", case, {})
    truth = truth_of(case, Settings())
    record.judge(Outcome(truth.answer.outputs, given_covariances=True), truth)
    record.judge(Outcome(truth.answer.outputs), truth)
    assert {row.given_covariances for row in record.rows} == {True}


def test_a_program_that_declines_leaves_nothing_timed(tmp_path):
    program = shlex.join([sys.executable, "-c", "raise SystemExit(77)", "{case}", "{result}"])
    done, report = bench(tmp_path, "--case", CASE, "--exec", program)
    assert done.returncode == 2 and report["results"][0]["verdict"] == "unsupported"


@pytest.mark.parametrize("command", [["bench", "--case", CASE], ["hunt"]], ids=["bench", "hunt"])
def test_the_form_reaches_a_program(command):
    program = shlex.join([sys.executable, "{case}", "{result}"])
    done = srifcheck(*command, "--exec", program, "--exec-form", "covarience")
    assert done.returncode == 2 and "'covarience'" in done.stderr and "factors" in done.stderr


def test_the_gate_passes_a_faster_wrong_answer_but_marks_it(tmp_path):
    done, report = bench(tmp_path, "--case", CASE, "--against", f"{FILTERS}:sleepy", functions=["wrong"])
    assert done.returncode == 0 and "WRONG" in done.stdout and "srifcheck verify" in done.stdout
    (gate,) = report["gates"]
    assert gate["decision"] == "not slower" and gate["low"] <= gate["ratio"] <= gate["high"]


def test_the_gate_fails_a_new_side_that_lost_a_case(tmp_path):
    done, report = bench(tmp_path, "--case", CASE, "--against", f"{FILTERS}:sound", functions=["declines"])
    assert done.returncode == 1 and not report["gates"]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--impl", "nmupy"], "did you mean 'numpy'"),
        (["--against", "numpy"], "needs a new side"),
        (["--slowdown", "3"], "give --against"),
        (["--impl", "numpy", "--against", "numpy", "--slowdown", "nan"], "--slowdown"),
        (["--timeout", "0"], "timeout"),
        (["--algorithm", "du"], "'du' is not one of"),
    ],
)
def test_bad_usage(tmp_path, options, complaint):
    done, report = bench(tmp_path, "--case", CASE, *options)
    assert done.returncode == 2 and complaint in done.stderr and report is None


@pytest.mark.parametrize(
    ("new", "old", "decision", "status", "word"),
    [
        ("pass", "pass", "slower", 1, "SLOWER"),
        ("pass", "pass", "undecided", 0, "UNDECIDED"),
        ("fail", "pass", "not slower", 0, "WRONG"),
        ("error", "error", None, 1, "BROKE"),
        ("pass", "error", None, 2, "NOTHING"),
        ("unsupported", "unsupported", None, 2, "NOTHING"),
    ],
)
def test_the_gate_s_exit_status(new, old, decision, status, word):
    timings = [
        Timing(implementation=name, case="c", verdict=verdict, median={"pass": 1, "fail": 1}.get(verdict))
        for name, verdict in (("new", new), ("old", old))
    ]
    gate = Gate(implementation="new", against="old", case="c", ratio=1, low=1, high=1, decision=decision)
    report = BenchReport(
        timings=timings,
        gates=[gate] if decision else [],
        environment={},
        checksums={"c": ""},
        slowdown=0.05,
        pairs=[("new", "old")],
    )
    assert report.exit_status == status and word in summary.headline(report)


def test_units():
    assert [duration(t) for t in (1234, 0.9996, 2.5e-5)] == ["1230 s", "1 s", "25 µs"]
    assert [memory_size(n) for n in (0, 15_349_000)] == ["0 B", "15.3 MB"]
