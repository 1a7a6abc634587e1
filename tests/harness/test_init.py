"""`srifcheck init`, and its starting adapters, run by the very commands that it prints."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from commands import results, srifcheck
from toolchain import ROOT, STARTERS, STRICT, build_c, compile_with, tool, verdicts, with_verdict
from typer.testing import CliRunner

from srifcheck.cases.support.errors import InputError
from srifcheck.harness import starters
from srifcheck.harness.cli import app

TOOLS = {
    "python": "sh",
    "c": "cc",
    "c++": "c++",
    "fortran": "gfortran",
    "octave": "octave",
    "matlab": "octave",
}
CASES = ["general-all-features", "epoch-state-one-of-each", "general-mixed-rows", "general-no-measurements"]
SELECTION = " ".join(f"--case {name}" for name in CASES)
# It stands in for MATLAB, and takes nothing but `-batch STATEMENT`.
MATLAB = '#!/bin/sh\n[ "$1" = -batch ] && [ $# = 2 ] && exec octave --norc --no-history --quiet --eval "$2"\n'


def init(*words):
    """In this process, which is quicker."""
    return CliRunner().invoke(app, ["init", *map(str, words)], catch_exceptions=False).output


def printed_commands(output):
    return re.findall(r"^  (.*)", output, re.M)


def in_a_shell(commands, folder):
    programs = folder / "bin"
    programs.mkdir(exist_ok=True)
    (programs / "matlab").write_text(MATLAB)
    (programs / "matlab").chmod(0o755)
    path = os.pathsep.join([str(Path(sys.executable).parent), str(programs), os.environ["PATH"]])
    script = ["sh", "-e", "-c", "\n".join(commands)]
    return subprocess.run(script, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)


def verified(language, folder, options, edit=None):
    tool(TOOLS[language])
    commands = printed_commands(init(language, f"--output={folder}/it's a $folder"))
    if edit:
        adapter = folder / "it's a $folder" / starters.STARTERS[language].files[0]
        assert adapter.read_text().count(edit[0]) == 1
        adapter.write_text(adapter.read_text().replace(*edit))
    commands[-1] += f" {options} --jobs 1 --json ../report.json"
    done = in_a_shell(commands, folder)
    assert (folder / "report.json").exists(), done.stderr
    return done, results(folder / "report.json")


@pytest.mark.parametrize("language", starters.STARTERS)
def test_a_starting_adapter_passes_by_the_printed_commands(language, tmp_path):
    done, rows = verified(language, tmp_path, SELECTION)
    assert done.returncode == 0, done.stdout
    assert with_verdict(rows, "pass") == {(name, key) for name in CASES for key in ("estimate", "covariance")}
    assert {row["algorithm"] for row in rows} == {"kalman"}


@pytest.mark.slow
@pytest.mark.parametrize("language", [name for name in starters.STARTERS if name != "matlab"])
def test_a_starting_adapter_passes_the_whole_library(language, tmp_path):
    done, rows = verified(language, tmp_path, "")
    assert done.returncode == 0, done.stdout
    assert len(with_verdict(rows, "pass")) > 400


def test_a_fault_put_into_predict_is_found(tmp_path):
    done, rows = verified("c", tmp_path, "--case general-all-features", edit=("Fx[i] + offset[i]", "Fx[i]"))
    assert done.returncode == 1
    assert with_verdict(rows, "fail") == {("general-all-features", "estimate")}
    assert "my-filter" in done.stdout


def test_the_manuals_c_program_passes(tmp_path):
    (main,) = re.findall(r"```c\n(.*?)```", (ROOT / "docs/adapters.md").read_text(), re.S)
    updates = (STARTERS / "adapter.c").read_text().partition("int main")[0]
    (tmp_path / "main.c").write_text(updates + main.replace("my_", ""))
    program = build_c(tmp_path / "main", tmp_path / "main.c")
    rows = verdicts(tmp_path, program, "covariance", CASES, "--algorithm", "kalman")
    assert len(with_verdict(rows, "pass")) == 2 * len(CASES)


def test_matlab_can_run_a_folder_of_cases_in_one_start(tmp_path):
    tool("octave")
    init("matlab", "-o", tmp_path)
    selection = f"{SELECTION} --case lauchli-1e-4"  # which has no covariance form
    names = selection.replace("--case", "")
    commands = [
        f"srifcheck cases export {names} -o cases --format mat --exec-form covariance",
        "matlab -batch \"exit(adapter('cases', 'results'))\"",
        f"srifcheck verify {selection} --result results --exec-form covariance --algorithm kalman --jobs 1",
    ]
    done = in_a_shell(commands, tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "PASSED: 8 outputs held" in done.stdout


@pytest.mark.parametrize(
    ("compiler", "standard", "files"),
    [
        ("cc", "c99", ["adapter.c"]),
        ("c++", "c++11", ["adapter.cpp"]),
        ("gfortran", "f2008", ["srifcheck.f90", "adapter.f90"]),
    ],
)
def test_a_starting_adapter_keeps_to_its_standard(compiler, standard, files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    compile_with(
        [tool(compiler), f"-std={standard}", *STRICT, "-fsyntax-only", *(STARTERS / f for f in files)]
    )


@pytest.mark.parametrize("language", ["python", "c", "c++", "fortran"])
def test_an_adapters_comment_has_the_printed_commands(language, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = printed_commands(init(language))
    source = Path(starters.STARTERS[language].files[0]).read_text()
    assert commands and all(command in source for command in commands)
    assert source.count("REPLACE") == 2


def test_nothing_is_written_if_a_file_differs(tmp_path):
    (tmp_path / "srifcheck.h").write_text("mine")
    done = srifcheck("init", "c", "-o", tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"{tmp_path / 'srifcheck.h'}: already there" in done.stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("srifcheck.h", "mine")]


def test_files_that_are_the_same_are_left_alone(tmp_path):
    init("c", "-o", tmp_path)
    header = tmp_path / "srifcheck.h"
    header.write_bytes(checked_out := header.read_bytes().replace(b"\n", b"\r\n"))
    output = init("C++", "-o", tmp_path)
    assert "adapter.cpp: written" in output and "srifcheck.h: already there" in output
    assert header.read_bytes() == checked_out


def test_a_folder_that_looks_like_an_option_can_be_entered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert shlex.split(printed_commands(init("python", "--output=-P/new"))[0]) == ["cd", "./-P/new"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["rust"], "'rust' is not one of python, c, c\\+\\+, fortran, matlab, octave"),
        (["c", "-o", "file"], "file: cannot be made a folder: it is a file"),
        (["c", "-o", "file/below"], "below: cannot be made a folder"),
        (["c"], "adapter.c: already there"),
        (["fortran"], "adapter.f90: already there"),
    ],
)
def test_bad_input_is_named(words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    Path("adapter.c").mkdir()
    Path("adapter.f90").symlink_to("nowhere")
    with pytest.raises(InputError, match=message):
        init(*words)
    assert sorted(os.listdir()) == ["adapter.c", "adapter.f90", "file"]
