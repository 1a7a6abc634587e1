"""Build programs on the readers that ship with srifcheck. A test skips if it lacks the tool."""

import functools
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from commands import results, srifcheck

ROOT = Path(__file__).parents[1]
STARTERS = ROOT / "harness/starters"
EXAMPLES = ROOT / "examples"
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def compile_with(words):
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def build_c(program, *words):
    compile_with([tool("cc"), "-std=c99", "-O1", *STRICT, "-I", STARTERS, "-o", program, *words])
    return [program]


def build_cpp(program, *words):
    compile_with(
        [tool("c++"), "-std=c++11", "-O1", *STRICT, "-I", STARTERS, "-o", program, "-x", "c++", *words]
    )
    return [program]


@functools.cache
def _fortran_module():
    """A folder with the compiled module. It lasts as long as this process."""
    folder = tempfile.TemporaryDirectory()
    flags = ["-std=f2008", "-fcheck=all,no-array-temps", *STRICT, "-J", folder.name]
    compile_with(
        [tool("gfortran"), *flags, "-c", STARTERS / "srifcheck.f90", "-o", Path(folder.name, "module.o")]
    )
    return folder


def build_fortran(program, *words):
    folder = Path(_fortran_module().name)
    flags = ["-std=f2008", "-fcheck=bounds", "-O1", "-I", folder]
    compile_with([tool("gfortran"), *flags, "-o", program, folder / "module.o", *words])
    return [program]


def octave(*words):
    return [tool("octave"), "--norc", "--no-history", "--quiet", "--path", STARTERS, *words]


def verdicts(folder, words, form, cases, *options, file_format="txt"):
    """The rows of the JSON report on a program. With no `cases`, it gets the whole library."""
    command = shlex.join(map(str, words)) + " {case} {result}"
    selection = [word for case in cases for word in ("--case", case)]
    report = folder / "report.json"
    report.unlink(missing_ok=True)
    program = ["--exec", command, "--exec-format", file_format, "--exec-form", form]
    done = srifcheck("verify", *program, *selection, *options, "--jobs", "1", "--json", report)
    assert report.exists(), done.stderr
    return results(report)


def with_verdict(rows, *wanted):
    """The case and the output of each row with one of these verdicts."""
    return {(row["case"], row["output"]) for row in rows if row["verdict"] in wanted}
