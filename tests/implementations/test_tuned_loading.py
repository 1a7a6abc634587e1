"""What `tuned` says and does when its loops are first needed. Each test needs a fresh process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from srifcheck.implementations.tuned.loading import load

pytest.importorskip("numba", reason="needs the 'fast' extra")

BREAKAGES = {
    "numba is missing": ("sys.modules['numba'] = None", "'fast' extra"),
    "an internal is gone": ("import numba; del numba.core.codegen.JITCodeLibrary", "AttributeError"),
    "compiling fails": ("import numba; numba.core.compiler.Compiler.compile_extra = None", "TypeError"),
}
EVERY_PATH = """
import warnings
from test_tuned import assert_close, plain, stepped, synthetic_case, tuned
from srifcheck.cases.support.errors import Caveat

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    for dynamics in "general", "epoch-state":
        case = synthetic_case(1, n_p=2, n_x=3, n_y=2, rows=(2, 300, 1), dynamics=dynamics)
        assert_close(tuned.run(case), plain.run(case))
        assert_close(stepped(tuned, case), stepped(plain, case))
(warning,) = caught
assert warning.category is Caveat
print(warning.message)
"""
TALL_UPDATE = """
import numpy as np
from numba.core import event
from srifcheck.cases.support import progress as activity
from srifcheck.implementations import tuned

class Watcher(event.RecordingListener):
    def on_end(self, _):
        listed.update(line.split(",")[0] for line in activity.activities())

listed = set()
activity._SETTLING_SECONDS = 0
event.register("numba:compile", Watcher())
tuned.measurement_update(tuned.InformationArray.empty(["x"]), np.ones((200, 1)), np.ones(200))
print(*listed, *activity.activities())
"""


def run_fresh(script, numba_cache):
    here = Path(__file__).parent
    paths = [str(here), str(here.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(numba_cache), "PYTHONPATH": os.pathsep.join(paths)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("name", ["whole_case", "steps", "folding"])
def test_this_numba_compiles_the_loops(name):
    """Otherwise the other tests would pass on LAPACK."""
    assert load(name) is not None


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_any_failure_gives_one_warning_and_right_answers(breakage, tmp_path):
    breaking, cause = BREAKAGES[breakage]
    # The import of `test_tuned` would skip without numba, so it comes first.
    done = run_fresh(f"import sys, test_tuned\n{breaking}\n{EVERY_PATH}", tmp_path)
    assert done.stdout.startswith("tuned runs on LAPACK alone")
    assert cause in done.stdout


def test_compiling_is_announced_and_loading_from_the_cache_is_not(tmp_path):
    first = run_fresh(TALL_UPDATE, tmp_path)
    (line,) = first.stderr.splitlines()
    assert line.startswith("tuned: compiling its loops")
    assert first.stdout.strip() == "tuned: compiling its loops"
    second = run_fresh(TALL_UPDATE, tmp_path)
    assert second.stderr == ""
    assert second.stdout.strip() == ""
