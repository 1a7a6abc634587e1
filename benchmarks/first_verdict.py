"""The time to a verdict on the library, beside that of an earlier revision, as ratios within one run.

It installs that revision with the `fast` extra, and takes ten minutes: python benchmarks/first_verdict.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import inertial
from measuring import run_all, seconds, target

EARLIER = "6828e54"
ROUNDS = 3


def install_the_earlier(folder):
    """Its Python. Its libraries are this one's, so that only srifcheck differs."""
    source, venv = Path(folder, "source"), Path(folder, "venv")
    subprocess.run(["git", "clone", "--quiet", inertial.README.parent, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "--quiet", EARLIER], check=True)
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    same = [f"{name}=={metadata.version(name)}" for name in ("numpy", "scipy", "numba")]
    subprocess.run([venv / "bin/pip", "install", "--quiet", f"{source}[fast]", *same], check=True)
    return venv / "bin/python"


def verify(python, folder, cache, *arguments):
    command = [python, "-m", "srifcheck.harness", "verify", *arguments]
    environment = os.environ | {"SRIFCHECK_CACHE": cache}
    return seconds(
        lambda: subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    )


def times_of(python, folder):
    """The README's adapter with no cache, and the default run with none and with its own."""
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        return (
            verify(python, folder, first, "--impl=adapter.py:run"),
            verify(python, folder, second),
            verify(python, folder, second),
        )


def against_the_earlier():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "adapter.py").write_text(inertial.adapter_source())
        pythons = (install_the_earlier(folder), sys.executable)
        for python in pythons:  # Compile, or load what was compiled.
            verify(python, folder, str(Path(folder, "cache")), "--case=general-plain")
        rounds = [[times_of(python, folder) for python in pythons] for _ in range(ROUNDS)]
    earlier, now = (map(statistics.median, zip(*side, strict=True)) for side in zip(*rounds, strict=True))
    targets = {"The README's adapter, cold": 3, "The default run, cold": 1, "The default run, cached": 1}
    for (what, least), before, after in zip(targets.items(), earlier, now, strict=True):
        yield target(f"{what}, speed over {EARLIER}", before / after, least=least)
        print(f"  {before:.1f} s there, {after:.1f} s here")


if __name__ == "__main__":
    run_all(against_the_earlier)
