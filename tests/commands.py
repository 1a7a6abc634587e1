"""Run the command, in this process or in its own."""

import contextlib
import gc
import io
import json
import signal
import subprocess
import sys
import textwrap
import warnings
from pathlib import Path
from unittest import mock

from srifcheck.harness.cli import main

COMMAND = [sys.executable, "-P", "-m", "srifcheck.harness"]
HIDDEN_BY_PYTHON = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


def srifcheck(*arguments, cwd=None):
    """The exit status and the text of the command. It runs in this process, which saves its start.

    `verify` gets ``--jobs 1`` unless it is given another: each further job starts workers of its own.
    `hunt` gets a process, as Hypothesis would draw other cases beside the modules that pytest has loaded.
    """
    words = list(map(str, arguments))
    if words[:1] == ["hunt"]:
        return srifcheck_process(*words, cwd=cwd)
    if words[:1] == ["verify"]:
        words[1:1] = ["--jobs", "1"]
    with (
        _as_in_a_new_process(words),
        contextlib.chdir(cwd or "."),
        contextlib.redirect_stdout(io.StringIO()) as stdout,
        contextlib.redirect_stderr(io.StringIO()) as stderr,
    ):
        try:
            main()
            status = 0
        except SystemExit as ending:
            status = ending.code or 0
    assert "Traceback" not in stderr.getvalue(), stderr.getvalue()
    return subprocess.CompletedProcess(words, status, stdout.getvalue(), stderr.getvalue())


def srifcheck_process(*arguments, cwd=None):
    """For what only a process can show: its imports, its streams, its limits, its default of jobs."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=600
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextlib.contextmanager
def _as_in_a_new_process(words):
    """Give the command its arguments and Python's usual warnings, and then undo what it has set."""
    with contextlib.ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        stack.callback(gc.set_threshold, *gc.get_threshold())
        stack.enter_context(mock.patch.dict("os.environ"))
        stack.enter_context(mock.patch("sys.argv", ["srifcheck", *words]))
        stack.enter_context(mock.patch("sys.path", list(sys.path)))
        stack.enter_context(warnings.catch_warnings())
        warnings.resetwarnings()
        for category in HIDDEN_BY_PYTHON:
            warnings.simplefilter("ignore", category)
        warnings.showwarning = _print_warning
        yield


def _print_warning(message, category, filename, lineno, file=None, line=None):
    sys.stderr.write(warnings.formatwarning(message, category, filename, lineno, line))


def write_filter(path, body):
    """A file whose `run` has this body, with `sound(case)` at hand."""
    header = (
        "import os, signal, subprocess, sys, time\nfrom srifcheck.implementations.numpy import run as sound\n"
    )
    Path(path).write_text(f"{header}\ndef run(case):\n{textwrap.indent(textwrap.dedent(body), '    ')}\n")
    return f"{path}:run"


def results(path):
    return json.loads(Path(path).read_text())["results"]
