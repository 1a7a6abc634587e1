"""The example filters in other languages, built and verified as their headers say."""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from verdicts import core_cases

from srifcheck.cases import library

EXAMPLES = Path(__file__).parents[1] / "examples"
FILTERED = {"estimate", "covariance", "residual_sum"}
SMOOTHED = {"smoothed_estimate", "smoothed_covariance"}
HARDER = ["*-far-mixed-units", "general-huge-states", "lauchli-1e-8", "low-orbit-short-arc"]
STRUCTURES = [case.name for case in core_cases() if case.tier == "structure"]
SELECTIONS = [
    pytest.param([word for name in STRUCTURES for word in ("--case", name)], id="structure"),
    pytest.param([word for name in HARDER for word in ("--case", name)], id="harder"),
    pytest.param([], id="library", marks=pytest.mark.slow),
]


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


@pytest.fixture(scope="module", params=["c", "fortran", "octave"])
def example(request, tmp_path_factory):
    """The words that start an example, its file format, and the outputs that it returns."""
    if request.param == "octave":
        return [tool("octave"), "--norc", "--quiet", EXAMPLES / "octave/srif.m"], "mat", FILTERED | SMOOTHED
    if request.param == "c":
        build = [tool("cc"), "-std=c99", EXAMPLES / "c/srif.c", "-lm"]
    else:
        build = [tool("gfortran"), "-std=f2008", "-fcheck=bounds", EXAMPLES / "fortran/srif.f90"]
    program = tmp_path_factory.mktemp("build") / "srif"
    subprocess.run([*build, "-O2", "-o", program], check=True)
    return [program], "txt", FILTERED


@pytest.mark.parametrize("selection", SELECTIONS)
def test_an_example_passes(example, selection, tmp_path):
    words, file_format, outputs = example
    options = ["--exec", shlex.join(map(str, words)) + " {case} {result}", "--exec-format", file_format]
    command = [sys.executable, "-m", "srifcheck.harness", "verify", *options, *selection]
    run = subprocess.run([*command, "--json", tmp_path / "report.json"], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    rows = json.loads((tmp_path / "report.json").read_text())["results"]
    passed = {(row["case"], row["output"]) for row in rows if row["verdict"] == "pass"}
    given = {name for name in {row["case"] for row in rows} if not library.load(name).features}
    assert passed == {(name, output) for name in given for output in outputs}
