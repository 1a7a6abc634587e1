"""Neither the BLAS kernel nor a rounding mode that a filter has left behind reaches a later verdict."""

import ctypes
import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from srifcheck.cases.support import floating_point
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.harness import verify
from srifcheck.implementations.numpy import run as sound
from srifcheck.reference.answer import solved
from srifcheck.reference.budget import budget

pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="it names x86's modes and kernels"
)
CASE = synthetic_case(1, n_x=20, rows=(30, 30))
UPWARD = 0x800


def round_upward():
    ctypes.CDLL(None).fesetround(UPWARD)


def test_a_filter_that_leaves_the_rounding_mode_changed_affects_nothing_later(monkeypatch, tmp_path):
    def careless(case):
        outputs = sound(case)
        round_upward()
        return outputs

    monkeypatch.setenv("SRIFCHECK_CACHE", str(tmp_path / "sound"))
    expected = [row.ratio for row in verify(sound, CASE, jobs=1).results]
    monkeypatch.setenv("SRIFCHECK_CACHE", str(tmp_path / "careless"))
    with floating_point.modes_kept():
        found = [row.ratio for row in verify(careless, CASE, jobs=1).results]
        assert floating_point.is_standard()
    assert found == expected


def test_a_budget_is_the_same_in_any_mode_that_the_caller_has_set():
    expected = budget(solved(CASE, cache=False)).errors
    with floating_point.modes_kept():
        round_upward()
        found = budget(solved(CASE, cache=False)).errors
        assert not floating_point.is_standard()
    np.testing.assert_equal(found, expected)


def test_a_budget_from_another_blas_kernel_is_not_used(tmp_path):
    script = """
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.reference.answer import solved
from srifcheck.reference.budget import budget
print(budget(solved(synthetic_case(1, n_x=20, rows=(90, 90)))).errors["covariance"].tolist())
"""

    def budget_with(kernel, cache):
        settings = {"OPENBLAS_CORETYPE": kernel, "SRIFCHECK_CACHE": str(tmp_path / cache)}
        return subprocess.check_output([sys.executable, "-c", script], env=os.environ | settings)

    first = budget_with("Haswell", "shared")
    cold = budget_with("Nehalem", "own")
    if cold == first:
        pytest.skip("this BLAS has one kernel")
    assert budget_with("Nehalem", "shared") == cold
