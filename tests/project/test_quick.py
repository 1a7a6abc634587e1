"""`make test-quick` sorts out what is not quick, and never a test that fails."""

import os
import subprocess
import sys
from pathlib import Path

TESTS = Path(__file__).parents[1]
SUITE = """
import time
import quick
from srifcheck.harness import verify

quick.MOST_CPU_SECONDS = 0.05

def work():
    start = time.process_time()
    while time.process_time() < start + 0.1:
        pass

def test_short(): pass
def test_long(): work()
def test_long_and_failing(): assert work()
def test_with_a_worker(): assert not verify("numpy", "general-plain")
"""


def test_what_is_sorted_out_comes_back_when_its_file_changes(tmp_path):
    def summary():
        command = [sys.executable, "-m", "pytest", "-q", "-p", "conftest", "-p", "quick"]
        variables = os.environ | {"PYTHONPATH": str(TESTS), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        return done.stdout.splitlines()[-1]

    (tmp_path / "test_proof_of_all.py").write_text("def test_it(): assert False")
    (tmp_path / "test_some.py").write_text(SUITE)
    assert summary().startswith("1 failed, 2 passed, 1 skipped, 1 deselected")
    assert summary().startswith("1 failed, 1 passed, 3 deselected")
    (tmp_path / "test_some.py").write_text(f"{SUITE}\n")
    assert summary().startswith("1 failed, 2 passed, 1 skipped, 1 deselected")
