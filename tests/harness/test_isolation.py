"""A broken filter costs its own case and nothing else."""

import os
import shlex
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
from commands import COMMAND, results, srifcheck, write_filter

from srifcheck.harness import verify
from srifcheck.harness.running.processes.worker import Workers
from srifcheck.harness.running.program import Program

pytestmark = pytest.mark.fresh_workers
CASES = ["constant-state", "general-plain", "epoch-state-plain"]
SLEEPER = "subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(300)'], start_new_session={})"


def verdicts(report):
    return [{row.verdict for row in report.results if row.case == case} for case in CASES]


@pytest.mark.parametrize(
    ("misdeed", "message"),
    [
        ("raise KeyError('boom')", "KeyError: 'boom' (at "),
        ("sys.exit(0)", "SystemExit: 0"),
        ("print('last words'); os._exit(0)", "exited with status 0; its last output:\nlast words"),
        ("os.kill(os.getpid(), signal.SIGSEGV)", "killed by SIGSEGV"),
        ("raise KeyboardInterrupt", "KeyboardInterrupt"),
        ("time.sleep(300)", "timed out after 3 s"),
        ("while True: print('x' * 10000)", "timed out after 3 s"),
        ("input()", "EOFError"),
        ("case.A[:] = 0", "read-only"),
        ("os.chdir('/'); raise RecursionError", "RecursionError"),
    ],
)
def test_a_misdeed_is_an_error_on_that_case_alone(tmp_path, misdeed, message):
    spec = write_filter(
        tmp_path / "f.py", f"if case.name == 'general-plain':\n    {misdeed}\nreturn sound(case)"
    )
    report = verify(spec, CASES, timeout=3, jobs=1)
    assert verdicts(report) == [{"pass"}, {"error"}, {"pass"}]
    assert message in report.failures[0].message and len(report.failures[0].message) < 4000


def test_floods_and_overwritten_copies_do_no_harm(tmp_path):
    body = """
        os.write(1, b'\\xff' * 30_000_000); os.write(2, b'x' * 30_000_000)
        case.arrays()['A'][:] = case.information_form().A[0][:] = 0
        return sound(case)
    """
    done = srifcheck("verify", "--impl", write_filter(tmp_path / "f.py", body), "--case", "general-plain")
    assert done.returncode == 0 and len(done.stdout + done.stderr) < 2000


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def spawning_filter(folder, ending):
    """It starts a child and a child in a session of its own, and records all three process ids."""
    body = f"""
        pids = [os.getpid(), {SLEEPER.format(False)}.pid, {SLEEPER.format(True)}.pid]
        open({str(folder / "draft")!r}, 'w').write(' '.join(map(str, pids)))
        os.rename({str(folder / "draft")!r}, {str(folder / "pids")!r})
        {ending}
    """
    return write_filter(folder / "f.py", body)


def survivors(folder):
    return [pid for pid in map(int, (folder / "pids").read_text().split()) if alive(pid)]


@pytest.mark.parametrize("ending", ["return sound(case)", "time.sleep(300)", "os._exit(1)"])
def test_no_process_is_left_behind(tmp_path, ending):
    verify(spawning_filter(tmp_path, ending), "general-plain", timeout=3)
    assert not survivors(tmp_path)


@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, 1), (signal.SIGINT, 2), (signal.SIGTERM, 2)])
def test_an_interrupt_ends_a_hung_run_and_clears_up(tmp_path, number, jobs):
    spec = spawning_filter(tmp_path, "time.sleep(300) if case.n_p else None")
    command = [*COMMAND, "verify", "--impl", spec, "--case", "epoch-state-plain", "--jobs", str(jobs)]
    # A shell's background job ignores SIGINT, and so would its children. A handler is not inherited.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen([*command, "--case", "epoch-state-no-y"], stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, before)
    while not (tmp_path / "pids").exists():
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130 and not survivors(tmp_path)


def test_an_interrupt_that_reaches_another_thread_is_not_slept_through(tmp_path):
    spec = spawning_filter(tmp_path, f"time.sleep(30); open({str(tmp_path / 'woke')!r}, 'w')")

    def interrupt():
        while not (tmp_path / "pids").exists():
            time.sleep(0.05)
        time.sleep(0.5)
        signal.pthread_kill(threading.get_ident(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        verify(spec, CASES, jobs=2)
    signal.signal(signal.SIGINT, before)
    assert not (tmp_path / "woke").exists() and not survivors(tmp_path)


ORPHANED = """
import ctypes, os, subprocess, sys, tempfile, time
from srifcheck.harness.running.processes.worker import Worker

def hang():
    sleep = [sys.executable, "-c", "import time; time.sleep(300)"]
    apart = subprocess.Popen(sleep, start_new_session=True)
    unmarked = subprocess.Popen(sleep, env={}, start_new_session=True)
    with open("draft", "w") as draft:
        print(os.getpid(), apart.pid, unmarked.pid, file=draft)
    os.rename("draft", "pids")
    ctypes.PyDLL(None).sleep(300)  # It holds the interpreter's lock, as a compiled loop does.

def main():
    worker = Worker()
    print(worker.call(tempfile.gettempdir), flush=True)
    if os.fork() == 0:
        sys.stdin.read()  # A fork that outlives the harness.
        os._exit(0)
    worker.call(hang)
"""


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


@pytest.mark.parametrize("lacks", ["", "del os.killpg"], ids=["posix", "no process groups"])
def test_a_hung_worker_and_all_that_it_started_end_when_the_harness_is_killed(tmp_path, lacks):
    (tmp_path / "orphaned.py").write_text(ORPHANED)
    (tmp_path / "sitecustomize.py").write_text(f"import os\nos.getppid = lambda: 4\n{lacks}")
    command = [sys.executable, "-c", "import orphaned; orphaned.main()"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, text=True, **pipes) as harness:
        scratch = Path(harness.stdout.readline().strip())
        assert eventually((tmp_path / "pids").exists)
        assert len(survivors(tmp_path)) == 3 and scratch.name.startswith("srifcheck-")
        children = [child.pid for child in psutil.Process(harness.pid).children()]
        harness.kill()
        assert eventually(lambda: not survivors(tmp_path) and not scratch.exists())
    assert eventually(lambda: not any(map(alive, children)))


def test_a_worker_has_its_own_temporary_folder_by_every_name_and_can_print_greek(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    before = psutil.Process().children()
    with Workers() as workers, workers.borrow("test") as worker:
        (folder,) = {worker.call(os.getenv, name) for name in ("TMPDIR", "TEMP", "TMP")}
        worker.call(print, "Φ")
        assert eventually(lambda: worker.with_last_output("").endswith("Φ"))
        assert os.path.isdir(folder)
    assert not os.path.exists(folder) and set(psutil.Process().children()) <= set(before)


def test_jobs_do_not_change_the_results(tmp_path):
    for jobs in (1, 3):
        srifcheck(
            "verify",
            "--impl",
            "kalman",
            "--case",
            "*-1e-*",
            "--jobs",
            jobs,
            "--json",
            tmp_path / f"{jobs}.json",
        )
    assert results(tmp_path / "1.json") == results(tmp_path / "3.json") != []


def program(tmp_path, source, format="npz"):
    script = tmp_path / "a program.py"
    script.write_text(f"import os, sys, time\nimport numpy as np\n{source}\n")
    return Program(
        f"{shlex.join([sys.executable, str(script)])} {{case}} --out={{result}} '$HOME; *'", format
    )


@pytest.mark.parametrize("format", ["npz", "json", "mat", "txt"])
def test_a_program_gets_its_arguments_untouched_in_each_format(tmp_path, format):
    source = """
from srifcheck.cases.files import read_case, write_result
from srifcheck.implementations.numpy import run
assert sys.argv[3] == '$HOME; *'
write_result(sys.argv[2][6:], run(read_case(sys.argv[1])), {})
"""
    report = verify(program(tmp_path, source, format), ["general-one-of-each", "general-one-epoch"], jobs=1)
    assert {row.verdict for row in report.results} == {"pass"}


@pytest.mark.parametrize(
    ("source", "verdict", "message"),
    [
        ("sys.exit(77)", "unsupported", "declined"),
        ("sys.exit('no licence')", "error", "exited with status 1: no licence"),
        ("os.abort()", "error", "SIGABRT"),
        ("time.sleep(300)", "error", "timed out"),
        ("pass", "error", "wrote no result file"),
        ("open(sys.argv[2][6:], 'w').write('junk')", "error", "the result file"),
        ("np.savez(sys.argv[2][6:], estimate=np.array([{}]))", "error", "estimate"),
        ("np.savez(sys.argv[2][6:], covarience=1)", "error", "did you mean 'covariance'"),
    ],
)
def test_a_broken_program(tmp_path, source, verdict, message):
    row = verify(program(tmp_path, source), "general-plain", timeout=4).results[0]
    assert row.verdict == verdict and message in row.message
