"""What the project asks of those who install it, and of those who test it."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_pytest_benchmark_comes_with_the_test_extra_alone():
    """Wherever it is installed, it leaves a folder behind in every project that runs pytest."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert "pytest-benchmark" not in " ".join(project["dependencies"])
    assert "pytest-benchmark" in " ".join(project["optional-dependencies"]["test"])


@pytest.mark.parametrize(("folder", "outcome"), [("", "1 skipped"), ("absent", "1 error")])
def test_without_the_public_data_a_test_says_where_to_get_it(tmp_path, folder, outcome):
    (tmp_path / "test_data.py").write_text("def test_it(shared_data): pass")
    command = [sys.executable, "-m", "pytest", "-q", "-rs", "-p", "conftest"]
    variables = os.environ | {"SRIFCHECK_DATA": folder, "PYTHONPATH": str(ROOT / "tests")}
    output = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True).stdout
    assert outcome in output
    assert all(word in output for word in ("nist.gov", "igs15904.sp3.Z", "export SRIFCHECK_DATA="))


def test_ci_insists_on_the_public_data(tmp_path):
    script = tmp_path / "project/.ci/run"
    script.parent.mkdir(parents=True)
    script.write_text((ROOT / ".ci/run").read_text())
    for folder, named in (("", tmp_path / "shared/data"), ("elsewhere", tmp_path / "elsewhere")):
        variables = os.environ | {"SRIFCHECK_DATA": folder}
        done = subprocess.run(["bash", script], cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 2 and f"{named} lacks" in done.stderr
