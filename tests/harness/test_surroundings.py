"""Other tools' rules and settings, which a run must respect or survive."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from commands import COMMAND, srifcheck

from srifcheck.cases import Case
from srifcheck.reference import solve

ROOT = Path(__file__).parents[2]
SMALL = {"x0": [0], "P0": [[4]], "A": [[1]], "z": [2]}


def verify_command(folder, *options, **variables):
    (folder / "small.json").write_text(json.dumps(SMALL))
    command = [*COMMAND, "verify", "--case", "small.json", "--jobs", "1", *options]
    return subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True)


def test_with_numba_switched_off_the_reference_and_tuned_fall_back(tmp_path):
    pytest.importorskip("numba", reason="needs the 'fast' extra")
    done = verify_command(tmp_path, "--impl", "tuned", NUMBA_DISABLE_JIT="1", SRIFCHECK_CACHE=str(tmp_path))
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"the reference ran more slowly.*NUMBA_DISABLE_JIT", done.stdout + done.stderr)
    assert re.search(r"tuned runs on LAPACK alone.*NUMBA_DISABLE_JIT", done.stdout)


def test_a_tilde_in_the_cache_s_name_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.setenv("SRIFCHECK_CACHE", "~/answers")
    solve(Case(**SMALL), "python-flint")
    assert os.listdir(tmp_path) == ["home"]
    assert os.listdir(tmp_path / "home" / "answers")


def test_the_github_recipe_pins_no_action_that_runs_on_node_20():
    first_on_node_24 = {"checkout": 5, "setup-python": 6, "cache": 5, "upload-artifact": 6}
    pins = dict(re.findall(r"uses: actions/(\S+)@v(\d+)", (ROOT / "docs" / "ci.md").read_text()))
    assert pins.keys() == first_on_node_24.keys()
    assert [name for name, version in pins.items() if int(version) < first_on_node_24[name]] == []


@pytest.mark.parametrize(
    "path", [*ROOT.glob("examples/*/*.m"), *ROOT.glob("harness/starters/*.m")], ids=lambda path: path.name
)
def test_an_m_file_has_nothing_that_only_octave_takes(path):
    code = re.sub(r"(?<![\w)\]}.'])'(?:[^'\n]|'')*'|%.*", "", path.read_text()).strip()
    assert not re.search(r"(?<![.\w])(rows|columns|printf|puts|ifelse|merge)\(", code)
    assert not re.search(r"\bend(if|for|while|function)\b|[#!]|[-+*/]=|\+\+", code)
    # MATLAB wants a script's functions at its end, and Octave wants them first.
    assert code.startswith("function") or not re.search(r"^function\b", code, re.MULTILINE)


def test_the_junit_file_has_only_attributes_that_jenkins_s_schema_allows(tmp_path):
    """Those of junit-10.xsd, in the xUnit plugin, that could be of use here."""
    counts = {"name", "tests", "failures", "errors", "time"}
    allowed = {
        "testsuites": counts,
        "testsuite": {*counts, "skipped"},
        "testcase": {"name", "classname", "time"},
    }
    allowed |= {tag: {"type", "message"} for tag in ("failure", "error", "skipped")}
    allowed |= {"properties": set(), "property": {"name", "value"}, "system-out": set()}
    cases = ["--case", "general-plain", "--case", "epoch-state-one-of-each"]
    srifcheck(
        "verify", "--impl", "appendix-b", *cases, "--min-digits", "17", "--junit", tmp_path / "junit.xml"
    )
    elements = list(ElementTree.parse(tmp_path / "junit.xml").iter())
    assert {element.tag for element in elements} >= {"skipped", "failure"}
    assert [element.tag for element in elements if element.attrib.keys() - allowed[element.tag]] == []


@pytest.mark.parametrize(
    "name", ["::error::boom", "  ::stop-commands::x", "a ##[error]boom", "##vso[task.complete]"]
)
def test_no_name_gives_a_command_to_a_ci_service(tmp_path, name):
    (tmp_path / "a.json").write_text(json.dumps(SMALL | {"name": name, "description": f"{'x' * 83} {name}"}))
    for command in (
        "verify --impl numpy --case",
        "verify --min-digits 17 --case",
        "algorithms --case",
        "cases show",
    ):
        done = srifcheck(*command.split(), tmp_path / "a.json")
        assert name[-4:] in done.stdout
        assert not re.search(r"^\s*::|##\w*\[", done.stdout + done.stderr, re.MULTILINE)


@pytest.mark.parametrize(
    ("case", "blamed"), [("general-64-states", "the case file"), ("small.json", "no room")]
)
def test_a_full_temporary_folder_is_not_blamed_on_the_program(tmp_path, case, blamed):
    """A limit on the size of a file stands for the full disk."""
    resource = pytest.importorskip("resource")
    (tmp_path / "small.json").write_text(json.dumps(SMALL))
    (tmp_path / "mine.py").write_text("import sys\nopen(sys.argv[2], 'w').write(' ' * 10**6)")
    program = f"{shlex.quote(sys.executable)} mine.py {{case}} {{result}}"
    done = subprocess.run(
        [
            *COMMAND,
            "verify",
            "--exec",
            program,
            "--case",
            case,
            "--jobs",
            "1",
            "--save-baseline",
            "saved.json",
        ],
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2, done.stdout + done.stderr
    assert blamed in done.stderr and "set TMPDIR" in done.stderr
    assert not (tmp_path / "saved.json").exists()
