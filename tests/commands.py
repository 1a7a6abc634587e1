"""Run the command as a user does."""

import json
import subprocess
import sys
import textwrap
from pathlib import Path

COMMAND = [sys.executable, "-P", "-m", "srifcheck.harness"]


def srifcheck(*arguments, cwd=None):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=600
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def write_filter(path, body):
    """A file whose `run` has this body, with `sound(case)` at hand."""
    header = (
        "import os, signal, subprocess, sys, time\nfrom srifcheck.implementations.numpy import run as sound\n"
    )
    Path(path).write_text(f"{header}\ndef run(case):\n{textwrap.indent(textwrap.dedent(body), '    ')}\n")
    return f"{path}:run"


def results(path):
    return json.loads(Path(path).read_text())["results"]
