"""The example SRIFs in other languages pass every case that has an information form."""

import pytest
from toolchain import EXAMPLES, build_c, build_fortran, octave, verdicts, with_verdict
from verdicts import core_cases

from srifcheck.cases import library

FILTERED = {"estimate", "covariance", "residual_sum"}
SMOOTHED = {"smoothed_estimate", "smoothed_covariance"}
HARDER = ["*-far-mixed-units", "general-huge-states", "lauchli-1e-8", "low-orbit-short-arc"]
FEATURES = ["general-all-features", "epoch-state-known-input", "epoch-state-short-memory", "general-full-rw"]
STRUCTURES = [case.name for case in core_cases() if case.tier == "structure"]


@pytest.fixture(scope="module", params=["c", "fortran", "octave"])
def example(request, tmp_path_factory):
    """The words that start an example, its file format, and the outputs that it returns."""
    program = tmp_path_factory.mktemp("build") / "srif"
    if request.param == "octave":
        return octave(EXAMPLES / "octave/srif.m"), "mat", FILTERED | SMOOTHED
    if request.param == "c":
        return build_c(program, EXAMPLES / "c/srif.c", "-lm"), "txt", FILTERED
    return build_fortran(program, EXAMPLES / "fortran/srif.f90"), "txt", FILTERED


@pytest.mark.parametrize(
    "cases",
    [
        pytest.param([*STRUCTURES, *HARDER, *FEATURES], id="some"),
        pytest.param([], id="library", marks=pytest.mark.slow),
    ],
)
def test_an_example_passes(example, cases, tmp_path):
    words, file_format, outputs = example
    rows = verdicts(tmp_path, words, "information", cases, "--accepts", "all", file_format=file_format)
    given = {name for name in {row["case"] for row in rows} if "exact" not in library.load(name).features}
    assert with_verdict(rows, "pass") == {(name, output) for name in given for output in outputs}
