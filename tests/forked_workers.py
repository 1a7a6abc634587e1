"""Start the harness's workers by a fork of a process that has imported the libraries already.

A new interpreter takes half a second to import them, and the tests start hundreds. A fork runs the same
module behind the same pipes, in a session of its own, and has seen no test. A test gets new interpreters if
it sets a variable that one would read as it starts, or has the mark `fresh_workers`.
"""

import io
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
import threading
from multiprocessing.connection import Connection
from types import SimpleNamespace

PROCESSES = "srifcheck.harness.running.processes"
IMPORTED = [
    f"{PROCESSES}.service",
    "srifcheck.harness.verification",
    "srifcheck.implementations.numpy",
    "srifcheck.reference.solvers.double_double",
    "srifcheck.reference.arithmetic.noisy_kernels",
    "scipy.linalg",
    "pytest",
]
READ_AT_THE_START = ("PYTHON", "NUMBA_", "LC_", "LANG", "LD_", "OPENBLAS_", "OMP_")

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(IMPORTED)
_lock = threading.Lock()
"""multiprocessing loses an exit status that two threads ask for at once."""


def settings_of(environment):
    return {name: value for name, value in environment.items() if name.startswith(READ_AT_THE_START)}


def fork_workers(monkeypatch, usual_settings):
    def start(words, env=None, **streams):
        if settings_of(os.environ) != usual_settings:
            return subprocess.Popen(words, env=env, **streams)
        return Fork(words[-1], dict(env or os.environ), streams)

    for module in ("worker", "guard"):
        stand_in = SimpleNamespace(**vars(subprocess) | {"Popen": start})
        monkeypatch.setattr(f"{PROCESSES}.{module}.subprocess", stand_in)


class Fork:
    """What the harness uses of a `subprocess.Popen` of ``python -m module``."""

    def __init__(self, module, environment, streams):
        childs_ends = []
        for name in ("stdin", "stdout", "stderr"):
            if streams[name] == subprocess.DEVNULL:
                childs_end = os.open(os.devnull, os.O_RDWR)
            elif name == "stdin":
                childs_end, own_end = os.pipe()
                self.stdin = os.fdopen(own_end, "wb")
            else:
                own_end, childs_end = os.pipe()
                setattr(self, name, os.fdopen(own_end, "rb"))
            childs_ends.append(Connection(childs_end))
        self._process = _context.Process(target=_run_as_main, args=(module, environment, childs_ends))
        with _lock:
            self._process.start()
        self.pid = self._process.pid
        for end in childs_ends:
            end.close()

    def poll(self):
        with _lock:
            return self._process.exitcode

    def wait(self):
        with _lock:
            self._process.join()

    def kill(self):
        self._process.kill()


def _run_as_main(module, environment, ends):
    os.setsid()
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    for descriptor, end in enumerate(ends):
        os.dup2(end.fileno(), descriptor)
        end.close()
    sys.stdin = io.TextIOWrapper(os.fdopen(0, "rb"))
    sys.stdout = io.TextIOWrapper(os.fdopen(1, "wb", buffering=0), write_through=True)
    sys.stderr = io.TextIOWrapper(os.fdopen(2, "wb", buffering=0), write_through=True)
    runpy.run_module(module, run_name="__main__")
