"""A large case gets the verdict that a small one would, in bounded memory and never in silence."""

import os
import pty
import re
import resource
import subprocess
import tempfile
import time
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from commands import COMMAND, results, srifcheck, srifcheck_process, write_filter

from srifcheck.cases import Case, InputError, library
from srifcheck.cases.files import read_case, write_case
from srifcheck.cases.support import memory
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.harness import verify
from srifcheck.harness.judging import large_case_worker
from srifcheck.harness.judging.criteria.by_rounding import ByRounding
from srifcheck.harness.judging.truth import Truth
from srifcheck.harness.judging.verdict import judge
from srifcheck.harness.records.result import Settings
from srifcheck.harness.running.outcome import Outcome, attempt
from srifcheck.harness.running.processes.elsewhere import elsewhere
from srifcheck.harness.running.processes.worker import Workers
from srifcheck.harness.verification import findings_of
from srifcheck.implementations.numpy import run as sound
from srifcheck.reference import solve
from srifcheck.reference.algorithms.standards import DEFAULT_STANDARD, parse_standard
from srifcheck.reference.answer import first_attempt, solved
from srifcheck.reference.budget import THRESHOLD, budget, runs
from srifcheck.reference.measures.solved import Cores
from srifcheck.reference.storage import disk, resources
from srifcheck.reference.storage.size import is_large

WIDE = synthetic_case(1, n_x=40, n_y=4, n_w=6, rows=(3,) * 60, name="wide")
RICH = synthetic_case(2, n_p=1, n_y=2, rows=(2, 0, 3) * 3, prior="singular", correlated=True, actual=True)
LEAN = frozenset({"estimate", "standard_deviation"})


def test_only_the_size_tier_has_large_cases():
    assert is_large(WIDE)
    assert {case.tier for case in map(library.load, library.names()) if is_large(case)} == {"size"}


def keep_everything_on_disk(monkeypatch):
    monkeypatch.setattr(disk, "MOST_ENTRIES_IN_MEMORY", 0)
    monkeypatch.setattr(disk, "_ENTRIES_OF_A_SPAN", 60)
    monkeypatch.setattr("srifcheck.reference.srif.model.Model.new_history", lambda model: disk.DiskList())


@pytest.mark.parametrize(
    ("algorithm", "reference"),
    [("srif", "reference"), ("ud", "python-flint"), ("srif+information", "reference")],
)
def test_working_from_disk_changes_no_result(monkeypatch, tmp_path, algorithm, reference):
    def faulty(case):
        outputs = sound(case)
        outputs["covariance"][5, 1, 2] += 1e-9
        outputs["covariance_root"] = list(outputs["covariance_root"] * (1 + 1e-11))
        return outputs

    def rows():
        return verify(faulty, RICH, algorithm=algorithm, reference=reference, jobs=1).results

    in_memory = rows()
    monkeypatch.setenv("SRIFCHECK_CACHE", str(tmp_path))
    keep_everything_on_disk(monkeypatch)
    assert isinstance(solved(RICH, reference).outputs["covariance"], disk.DiskArray)
    for row, expected in zip(rows(), in_memory, strict=True):
        assert row.ratio == pytest.approx(expected.ratio, rel=1e-6)
        assert (row.verdict, row.digits, row.component) == (
            expected.verdict,
            expected.digits,
            expected.component,
        )
    assert {row.output for row in in_memory if row.verdict == "fail"} == {"covariance", "covariance_root"}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda P: P[:-1], "has shape (8, 5, 5)"),
        (lambda P: [*P[:-2], *P[-2:, :1]], "its rows differ in length"),
        (lambda P: P * 1j, "holds complex numbers"),
        (lambda P: np.ma.masked_greater(P, 0), "is nan"),
    ],
)
def test_a_malformed_output_is_told_on_disk_too(monkeypatch, spoil, message):
    keep_everything_on_disk(monkeypatch)
    (row,) = verify(lambda case: {"covariance": spoil(sound(case)["covariance"])}, RICH, jobs=1).failures
    assert message in row.message


def test_few_runs_give_nearly_the_budget_of_many_and_only_for_what_is_wanted():
    answer = solved(WIDE)
    quick = budget(answer, wanted=LEAN)
    thorough = budget(answer, wanted=LEAN, thorough=True)
    assert quick.is_quick and not thorough.is_quick
    assert quick.errors.keys() == LEAN | {"covariance", "covariance_root"}
    for name in LEAN:
        np.testing.assert_allclose(np.log2(quick.errors[name] / thorough.errors[name]), 0, atol=1)


@pytest.mark.parametrize("algorithm", ["srif", "kalman"])
def test_more_cores_change_no_answer_and_no_budget(algorithm):
    one, two = (
        solved(WIDE, wanted=LEAN, cache=False, cores=cores) for cores in (Cores(), Cores(2, elsewhere))
    )
    np.testing.assert_equal(dict(one.outputs), dict(two.outputs))
    budgets = (
        budget(answer, standard=parse_standard(algorithm), wanted=LEAN).errors for answer in (one, two)
    )
    np.testing.assert_equal(*budgets)


@pytest.mark.parametrize("case", [RICH, "general-all-features"])
def test_a_budget_waits_for_each_part_of_an_answer_that_comes_slowly(monkeypatch, case):
    def slowly(function, *arguments):
        for item in function(*arguments):
            time.sleep(0.0005)
            yield item

    monkeypatch.setattr("srifcheck.reference.batches.windows._ENTRIES_OF_A_WINDOW", 1000)
    case = library.load(case) if isinstance(case, str) else case
    one, two = (budget(solved(case, cache=False, cores=cores)) for cores in (Cores(), Cores(2, slowly)))
    np.testing.assert_equal(one.errors, two.errors)


def test_an_error_in_the_other_process_is_raised_and_not_waited_for():
    def failing(function, *arguments):
        yield next(function(*arguments))
        raise disk.NoRoom("full")

    with pytest.raises(disk.NoRoom, match="full"):
        solved(RICH, cache=False, cores=Cores(2, failing))


@pytest.mark.parametrize(("share", "verdict"), [(0.97, "pass"), (1.03, "fail")])
def test_a_close_verdict_rests_on_all_the_runs(share, verdict):
    """The error is put at the epoch where the few runs would mislead most."""
    truth = Truth(solved(WIDE), "double", wanted=frozenset({"standard_deviation"}))
    quick = truth.budget().errors["standard_deviation"]
    thorough = truth.with_all_runs(truth.wanted).budget().errors["standard_deviation"]
    epoch = ((thorough / quick) if verdict == "pass" else (quick / thorough)).argmax()
    error = share * THRESHOLD * thorough[epoch]
    assert (error > THRESHOLD * quick[epoch]) == (verdict == "pass")
    values = truth.answer.outputs["standard_deviation"].copy()
    values[epoch, 0] *= 1 + error
    rows = judge("f", WIDE, truth, Outcome({"standard_deviation": values}), ByRounding(), None)
    assert {row.verdict for row in rows} == {verdict, "unsupported"}


def test_a_check_that_few_runs_fail_by_chance_is_made_again(monkeypatch):
    errors = runs.Runs.errors
    efforts = []

    def with_an_unlucky_loud_run(self, *arguments):
        found = errors(self, *arguments)
        efforts.append(len(self.levels))
        for by_run in found.values():
            by_run[0] = 0
        return found

    monkeypatch.setattr(runs.Runs, "errors", with_an_unlucky_loud_run)
    far_from_zero = WIDE.replace(z=WIDE.z + 1e6 * WIDE.A[:, -1])
    allowed = budget(first_attempt(far_from_zero, "reference", cache=False), wanted=LEAN)
    assert len(efforts) == 2 and not allowed.doubts


def test_a_lean_filter_never_makes_it_hold_a_stack_of_matrices(monkeypatch, tmp_path):
    monkeypatch.setenv("SRIFCHECK_CACHE", str(tmp_path))
    monkeypatch.setattr(disk, "MOST_ENTRIES_IN_MEMORY", 50_000)
    monkeypatch.setattr(disk, "_ENTRIES_OF_A_SPAN", 5000)
    monkeypatch.setattr(runs, "_ENTRIES_AT_ONCE", 50_000)
    monkeypatch.setattr("srifcheck.reference.batches.windows._ENTRIES_OF_A_WINDOW", 5000)
    case = synthetic_case(1, n_p=2, n_x=42, n_y=20, rows=(2,) * 200, dynamics="epoch-state")
    outcome = attempt(sound, case)
    outcome = replace(outcome, outputs={name: outcome.outputs[name] for name in (*LEAN, "smoothed_estimate")})
    solve(RICH)  # So that the libraries are loaded.
    tracemalloc.start()
    *_, rows = large_case_worker.begin(case, {"f": outcome}, {"f": DEFAULT_STANDARD}, Settings())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [row.verdict for row in rows["f"]].count("pass") == 3
    assert peak < 8 * case.n_epochs * case.n**2


def test_nothing_is_worked_out_for_an_implementation_that_returns_nothing():
    def declines(case):
        raise NotImplementedError

    def raises(case):
        raise ValueError

    report = verify([declines, raises], WIDE)
    assert {row.verdict for row in report.results} == {"unsupported", "error"}
    assert findings_of(report).cases["wide"].method == ""


def test_a_file_that_fails_in_the_middle_of_a_message_ends_the_call(monkeypatch):
    def fail(*_):
        raise disk.NoRoom("the disk failed")

    monkeypatch.setattr(disk._File, "read_into", fail)
    with (
        Workers() as workers,
        workers.borrow("") as worker,
        pytest.raises(InputError, match="the disk failed"),
    ):
        worker.call(len, disk.DiskArray((3, 2, 2)), timeout=30)


def test_many_correlated_rows_make_a_case_large():
    case = synthetic_case(1, rows=(600,), correlated=True)
    assert is_large(case) and not is_large(case.replace(corr=None))
    assert resources.memory_needed(case) - resources.memory_needed(case.replace(corr=None)) > 8 * 8 * 600**2


def test_the_command_judges_a_case_whose_outputs_are_on_disk(tmp_path):
    case = synthetic_case(1, n_p=2, n_x=60, n_y=10, rows=(2,) * 210, dynamics="epoch-state", name="big")
    assert disk.belongs_on_disk((case.n_epochs, case.n, case.n))
    write_case(case, tmp_path / "big.npz")
    body = "outputs = sound(case)\noutputs['smoothed_covariance'][200, 3, 4] += 1e-8\nreturn outputs"
    faulty = write_filter(tmp_path / "f.py", body)
    done = srifcheck(
        "verify", "--impl", faulty, "--case", tmp_path / "big.npz", "--jobs", 2, "--json", tmp_path / "r.json"
    )
    (failure,) = (row for row in results(tmp_path / "r.json") if row["verdict"] != "pass")
    assert (failure["output"], failure["epoch"]) == ("smoothed_covariance", 200)
    assert failure["component"].startswith("[3, 4]")
    assert done.returncode == 1 and "were not tried on big" in " ".join(done.stdout.split())


def test_a_case_that_will_not_fit_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr(memory, "_container_limits", lambda: [10**8])
    with pytest.raises(
        InputError, match=r"wide \(states: 44.*about 0\.\d+ GB of memory.*0\.10 GB; use fewer"
    ):
        verify(lambda case: pytest.fail("it was run"), WIDE)


def test_a_case_that_cannot_even_be_read_in_is_refused_before_its_arrays_are_made(monkeypatch, tmp_path):
    np.savez_compressed(tmp_path / "tall.npz", A=np.ones((500_000, 3)), z=np.ones(500_000))
    monkeypatch.setattr(memory, "_container_limits", lambda: [2 * 10**7])
    with pytest.raises(InputError, match=r"tall.npz: its 2,000,000 numbers need about 0.03 GB.*allow more"):
        read_case(tmp_path / "tall.npz")
    with pytest.raises(InputError, match="numbers need about"):
        Case(R0=np.eye(50), z0=np.zeros(50), Phi=np.eye(50), n_epochs=30_000)


def test_a_lack_of_disk_is_refused_at_once_and_reported_later(monkeypatch):
    monkeypatch.setattr(resources, "disk_needed", lambda case: 1e18)
    with pytest.raises(InputError, match=r"of temporary files.*set TMPDIR"):
        verify(sound, WIDE)
    keep_everything_on_disk(monkeypatch)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: open("/dev/full", "r+b"))  # noqa: SIM115
    with pytest.raises(InputError, match=r"No space left.*set TMPDIR"):
        attempt(sound, WIDE)


def test_a_limit_on_address_space_is_seen():
    before = resource.getrlimit(resource.RLIMIT_AS)
    limit = int(memory.memory_available()) // 2
    resource.setrlimit(resource.RLIMIT_AS, (limit, before[1]))
    try:
        assert memory.memory_available() == limit
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


@pytest.mark.parametrize("ending", ["raise MemoryError", "os.abort()", "os.kill(os.getpid(), 9)"])
def test_running_out_of_memory_later_is_status_2_with_a_message(tmp_path, monkeypatch, ending):
    (tmp_path / "sitecustomize.py").write_text(
        f"import os, numpy\ndef spoilt(*given, **more):\n    {ending}\nnumpy.linalg.qr = spoilt\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), os.pathsep)
    monkeypatch.setenv("SRIFCHECK_CACHE", str(tmp_path / "cache"))
    write_case(WIDE, tmp_path / "wide.npz")
    spec = write_filter(tmp_path / "f.py", "return {'estimate': case.A[::3]}")
    done = srifcheck_process("verify", "--impl", spec, "--case", "wide.npz", cwd=tmp_path)
    assert done.returncode == 2 and "wide: " in done.stderr and "allow more memory" in done.stderr


WAITING_FILTER = """
    from srifcheck.cases.support.progress import doing
    with doing("counting", 10) as activity:
        activity.done = 1
        while not os.path.exists("seen"):
            time.sleep(0.05)
    return sound(case)
"""


@pytest.mark.parametrize("on_a_terminal", [False, True])
def test_the_work_within_a_case_is_shown_with_the_time_left(tmp_path, on_a_terminal):
    spec = write_filter(tmp_path / "f.py", WAITING_FILTER)
    reader, writer = pty.openpty() if on_a_terminal else os.pipe()
    process = subprocess.Popen(
        [*COMMAND, "verify", "--impl", spec, "--case", "general-plain", "--timeout", "60"],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=writer,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "300"},
    )
    os.close(writer)
    shown = b""
    while not re.search(rb"counting, 10%, about \d+ \w+ left", shown):
        piece = os.read(reader, 4096)
        assert piece
        shown += piece
    (tmp_path / "seen").touch()
    assert process.wait() == 0
    os.close(reader)
    assert b"general-plain: running" in shown and b"--timeout is 60 s" in shown


def test_a_caveat_issued_in_a_worker_reaches_the_report(tmp_path):
    body = """
        import warnings
        from srifcheck.cases.support.errors import Caveat
        warnings.warn("it limps", Caveat)
        return sound(case)
    """
    assert verify(write_filter(tmp_path / "f.py", body), ["general-plain", "constant-state"]).notes == [
        "it limps"
    ]


def test_the_report_says_when_tuned_ran_without_its_loops(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['numba'] = None\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), os.pathsep)
    report = verify("tuned", "general-plain")
    (note,) = report.notes
    assert report.passed and "LAPACK" in note and "'fast' extra" in note
