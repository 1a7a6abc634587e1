"""Other tools' rules and settings, which a run must respect or survive."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest
from commands import COMMAND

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
    assert re.search(r"the reference ran in python-flint.*NUMBA_DISABLE_JIT", done.stdout + done.stderr)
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
