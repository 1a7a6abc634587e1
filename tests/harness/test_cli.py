import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
import typer
from commands import COMMAND, results, srifcheck, srifcheck_process, write_filter
from verdicts import rows_of

from srifcheck.cases import Case, library
from srifcheck.cases.files import read_result, write_case
from srifcheck.harness.cli import app
from srifcheck.reference import solve

CONTRACT = {"implementation", "case", "output", "verdict", "digits", "attainable_digits", "ratio", "epoch"}


def test_the_default_run_passes_with_nothing_excused(tmp_path):
    done = srifcheck_process("verify", "--json", tmp_path / "r.json")
    rows = results(tmp_path / "r.json")
    assert done.returncode == 0 and "PASSED" in done.stdout and "note:" not in done.stdout
    assert all(row.keys() >= CONTRACT for row in rows)
    assert {row["case"] for row in rows} == set(library.names())
    assert {row["verdict"] for row in rows if row["implementation"] == "numpy"} == {"pass"}
    assert {row["verdict"] for row in rows} == {"pass", "unsupported"}


def test_nist(shared_data, tmp_path):
    assert srifcheck("verify", "--case", shared_data / "nist", "--json", tmp_path / "r.json").returncode == 0
    rows = results(tmp_path / "r.json")
    assert len({(row["implementation"], row["case"]) for row in rows}) == 22
    assert {row["verdict"] for row in rows if row["message"] != "not returned"} == {"pass"}
    as_srif = ("--impl", "normal-equations", "--algorithm", "srif")
    assert srifcheck("verify", *as_srif, "--case", shared_data / "nist/Filip.dat").returncode == 1


def test_a_failure_says_where_and_ends_with_a_command_that_repeats_it(tmp_path):
    write_case(library.load("general-plain"), tmp_path / "my case.json")
    write_filter(
        tmp_path / "my filter.py", "out = sound(case)\nout['covariance'][2, 0, 1] += 1e-3\nreturn out"
    )
    arguments = ("--impl", "my filter.py:run", "--case", ".", "--precision", "single")
    done = srifcheck("verify", *arguments, cwd=tmp_path)
    finding = re.search(
        r"covariance\[0, 1\] \(.+\) at epoch 2 is \S+, true value \S+; ratio \S+.*", done.stdout
    )
    again = srifcheck(*shlex.split(re.search(r"repeat: srifcheck (.*)", done.stdout)[1]), cwd=tmp_path)
    assert done.returncode == again.returncode == 1 and finding[0] in again.stdout


def test_modules_packages_and_neighbours_are_found(tmp_path):
    (tmp_path / "pkg").mkdir()
    (tmp_path / "pkg/__init__.py").touch()
    write_filter(tmp_path / "pkg/core.py", "return sound(case)")
    (tmp_path / "pkg/adapter.py").write_text("from .core import run")
    (tmp_path / "scripts").mkdir()
    write_filter(tmp_path / "scripts/core.py", "return sound(case)")
    (tmp_path / "scripts/json.py").write_text("from core import run")
    specs = ("pkg.adapter:run", "pkg/adapter.py:run", "scripts/json.py:run")
    done = srifcheck("verify", *(f"--impl={spec}" for spec in specs), "--case=general-plain", cwd=tmp_path)
    assert done.returncode == 0 and done.stdout.count("1 case: 1 pass") == 3
    assert not list(tmp_path.rglob("__pycache__"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("verify --impl nunpy", "did you mean 'numpy'"),
        ("verify --impl good.py", "good.py:run"),
        ("verify --impl absent.py:run", "no file absent.py"),
        ("verify --impl good.py:rum", "did you mean 'run'"),
        ("verify --impl bad.py:run", "SyntaxError"),
        ("verify --impl crash.py:run", "cannot be imported: its process crashed"),
        ("verify --impl no.such:run", "ModuleNotFoundError"),
        ("verify --exec 'true {case}'", "lacks {result}"),
        ("verify --exec 'no-such-program {case} {result}'", "no such program"),
        ("verify --exec 'true {case} {result}' --exec-format csv", "npz, json, mat, txt"),
        ("verify --case general-plian", "did you mean 'general-plain'"),
        ("verify --case free.npz", "never determined"),
        ("verify --tier structur", "structure, scaling, conditioning"),
        ("verify --precision half", "double, single"),
        ("verify --reference exact", "reference, mpmath"),
        ("verify --algorithm kalmann", "did you mean 'kalman'"),
        ("verify --fail-on-fall", "give --baseline"),
        ("verify --timeout nan", "timeout"),
        ("verify --jobs 0", "jobs"),
        ("verify --min-digits -1", "min-digits"),
        ("verify --json absent/r.json", "does not exist"),
        ("verify --json a.json --save-baseline a.json", "overwrite"),
        ("verify --baseline absent.json", "absent.json"),
        ("solve general-plain -o r.csv", ".npz"),
        ("solve 'general-*' -o r.npz", "solve takes one"),
        ("solve free.npz -o free.npz", "overwrite"),
        ("solve general-plain --impl appendix-b -o r.npz", "does not support"),
        ("hunt", "--impl"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(tmp_path, arguments, message):
    write_filter(tmp_path / "good.py", "return sound(case)")
    (tmp_path / "bad.py").write_text("def run(:")
    (tmp_path / "crash.py").write_text("import os; os.abort()")
    write_case(Case(A=[[1, 1]], z=[1]), tmp_path / "free.npz")
    before = sorted(tmp_path.iterdir())
    done = srifcheck(*shlex.split(arguments), cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr and done.stderr.count("\n") == 1
    assert sorted(tmp_path.iterdir()) == before


def test_a_run_that_checks_nothing_exits_2():
    done = srifcheck("verify", "--impl", "appendix-b", "--case", "general-plain")
    assert done.returncode == 2 and "NOTHING WAS CHECKED" in done.stdout


def test_a_named_implementation_must_take_part_but_a_default_one_need_not():
    assert srifcheck("verify", "--case", "general-plain").returncode == 0
    done = srifcheck("verify", "--impl", "numpy", "--impl", "appendix-b", "--case", "general-plain")
    assert done.returncode == 2 and "Nothing was checked of appendix-b: it declined every case" in done.stdout


def test_a_tier_that_passes_gets_one_line_unless_the_full_table_is_asked_for():
    arguments = ("verify", "--impl", "numpy", "--tier", "scaling", "--jobs", 1)
    names = library.names("scaling")
    brief = srifcheck(*arguments).stdout
    assert f"scaling, {len(names)} cases" in brief and not any(name in brief for name in names)
    assert f"Checked {len(names)} cases." in brief
    full = srifcheck(*arguments, "-v").stdout
    assert all(name in full for name in names)


@pytest.mark.parametrize(("impl", "suffix"), [("reference", "json"), ("mpmath", "mat"), ("numpy", "npz")])
def test_solve_writes_every_output(tmp_path, impl, suffix):
    path, name = tmp_path / f"r.{suffix}", "general-all-features"
    assert srifcheck("solve", name, "--impl", impl, "-o", path).returncode == 0
    written, true = read_result(path), solve(library.load(name)).outputs
    assert written.keys() == true.keys()
    if impl == "numpy":
        assert {row.verdict for row in rows_of(lambda case: written, name)} == {"pass"}
        return
    for output, value in true.items():
        np.testing.assert_allclose(written[output].ravel(), value.ravel(), atol=1e-30)


def test_solve_with_a_broken_filter_exits_1_and_writes_nothing(tmp_path):
    spec = write_filter(tmp_path / "f.py", "1 / 0")
    done = srifcheck("solve", "general-plain", "--impl", spec, "-o", tmp_path / "r.npz")
    assert done.returncode == 1 and "ZeroDivisionError" in done.stderr and not (tmp_path / "r.npz").exists()


def test_the_mpmath_reference_can_judge():
    assert srifcheck("verify", "--reference", "mpmath", "--case", "epoch-state-plain").returncode == 0


def test_every_command_has_an_example_in_its_help():
    def commands(command):
        yield command
        for child in getattr(command, "commands", {}).values():
            yield from commands(child)

    found = list(commands(typer.main.get_command(app)))
    assert len(found) > 10
    assert [
        command.name for command in found if not re.search(r"Examples?:.*srifcheck ", command.help, re.S)
    ] == []


@pytest.mark.parametrize("module", ["srifcheck.harness.cli", "srifcheck.harness.pytest_plugin"])
def test_start_up_imports_no_numerical_library(module):
    code = f"import sys, {module}; sys.exit(bool(sys.modules.keys() & {{'numpy', 'flint', 'scipy'}}))"
    assert subprocess.run([sys.executable, "-P", "-c", code]).returncode == 0


def test_solve_refuses_a_wrong_shape(tmp_path):
    spec = write_filter(tmp_path / "f.py", "return {'estimate': sound(case)['estimate'][-1]}")
    done = srifcheck("solve", "general-plain", "--impl", spec, "-o", tmp_path / "r.npz")
    assert done.returncode == 1 and "has shape" in done.stderr and not (tmp_path / "r.npz").exists()


def test_a_report_spares_source_files_and_the_log_that_it_is_sent_to(tmp_path):
    spec, log = write_filter(tmp_path / "f.py", "return sound(case)"), tmp_path / "log"
    assert srifcheck("verify", "--impl", spec, "--json", tmp_path / "f.py").returncode == 2
    log.write_text("earlier\n")
    with log.open("a") as stream:
        options = ["--impl", spec, "--case", "general-plain", "--markdown", "/dev/stdout"]
        subprocess.run([*COMMAND, "verify", *options], stdout=stream, check=True)
    assert log.read_text().startswith("earlier\n") and log.read_text().count("PASSED") == 2
