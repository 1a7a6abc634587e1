"""SLICOT and RTKLIB pass where they should, and each finding of docs/peers.md has the cause that it gives.

A cause is confirmed by a change to the adapter that works round that alone.
"""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest
from toolchain import EXAMPLES, build_c, build_fortran, tool, verdicts, with_verdict

from srifcheck.cases import Case
from srifcheck.cases.files import write_case


@dataclass(frozen=True)
class Adapter:
    source: str
    libraries: tuple[str, ...]
    form: str
    algorithm: str
    outputs: tuple[str, ...]

    def verdicts(self, folder, cases, changes=()):
        """The report's rows, with `changes` to the source: pairs of an old text and a new one."""
        for library in self.libraries:
            found = subprocess.check_output([tool("cc"), f"-print-file-name=lib{library}.so"], text=True)
            if not Path(found.strip()).is_file():
                pytest.skip(f"lib{library}.so is not installed")
        text = (EXAMPLES / self.source).read_text()
        for old, new in changes:
            assert text.count(old) == 1, old
            text = text.replace(old, new)
        source = folder / Path(self.source).name
        source.write_text(text)
        build = build_c if source.suffix == ".c" else build_fortran
        words = build(folder / "adapter", source, *(f"-l{library}" for library in self.libraries))
        return verdicts(folder, words, self.form, cases, "--algorithm", self.algorithm, "--accepts", "all")


PREDICTED = ("estimate", "predicted_estimate", "predicted_covariance")
ADAPTERS = {
    "FB01QD": Adapter(
        "slicot/fb01qd.f90", ("slicot",), "factors", "square-root", (*PREDICTED, "covariance_root")
    ),
    "FB01SD": Adapter(
        "slicot/fb01sd.f90",
        ("slicot", "lapack", "blas"),
        "information",
        "dyer-mcreynolds",
        ("estimate", "information_root"),
    ),
    "FB01VD": Adapter("slicot/fb01vd.f90", ("slicot",), "covariance", "kalman", (*PREDICTED, "gain")),
    "RTKLIB": Adapter("rtklib/filter.c", ("RTKLib",), "covariance", "kalman", ("estimate", "covariance")),
}
SOUND = ["general-plain", "constant-state", "*-one-of-each", "general-mixed-*", "general-empty-epochs"]

CLEAR_THE_GAIN = [("K = huge(1d0)", "K = 0")]
NEGATE_THE_MEAN = [("step%zw/step%Rw", "-step%zw/step%Rw")]
AVOID_ZERO = [
    ("        if (e.m > 0", "for (int i = 0; i < n; i++) if (x[i] == 0) x[i] = 1e-300;\nif (e.m > 0")
]
AVOID_ZERO_VARIANCE = [
    ("if (e.m > 0", "for (int i = 0; i < n * n; i += n + 1) if (P[i] == 0) P[i] = 1e-300;\nif (e.m > 0")
]
# With the identity for its root, and the root taken into the inverse of Phi, its "estimate" is z = R x.
CARRY_Z = [
    ("    x = x + matmul(inverse, step%offset)\n", "inverse = matmul(R, inverse)\n"),
    ("    Rw = 0\n", "Rw = 0\ncall dlaset('A', c%n, c%n, 0d0, 1d0, R, c%n)\n"),
    ("fb01sd('X'", "fb01sd('N'"),
    (
        "    call c%put('estimate', j, x)\n",
        "y = x\ncall dtrsv('U', 'N', 'N', c%n, R, c%n, y, 1)\ncall c%put('estimate', j, y)\n",
    ),
    (":: x(:), R(:, :)", ":: x(:), y(:), R(:, :)"),
]


def saved(folder, **keys):
    write_case(Case(name="small", **keys), folder / "small.json")
    return str(folder / "small.json")


def row_of(rows, case, output):
    (row,) = (row for row in rows if (row["case"], row["output"]) == (case, output))
    return row


def assert_all_pass(adapter, rows):
    cases = {row["case"] for row in rows}
    assert with_verdict(rows, "pass") == {(case, output) for case in cases for output in adapter.outputs}


@pytest.mark.parametrize("name", ADAPTERS)
def test_an_adapter_is_short_and_passes_where_it_should(name, tmp_path):
    lines = (EXAMPLES / ADAPTERS[name].source).read_text().splitlines()
    assert len(lines) <= 40 and max(map(len, lines)) <= 110
    assert_all_pass(ADAPTERS[name], ADAPTERS[name].verdicts(tmp_path, SOUND))


def test_fb01qd_leaves_the_gain_unset_for_a_row_that_sees_no_uncertainty(tmp_path):
    adapter = ADAPTERS["FB01QD"]
    cases = [
        saved(tmp_path, x0=[0], P0=[[1]], A=[[0]], z=[1]),
        "constant-zero-columns",
        "general-known-start",
    ]
    rows = adapter.verdicts(tmp_path, cases, [("K = huge(1d0)", "K = 7")])
    estimate = row_of(rows, "small", "estimate")
    assert (estimate["value"], estimate["true_value"]) == (7, 0)
    assert {case for case, _ in with_verdict(rows, "fail")} == {"small", *cases[1:]}
    assert_all_pass(adapter, adapter.verdicts(tmp_path, cases, CLEAR_THE_GAIN))


def test_fb01sd_subtracts_the_mean_of_the_noise(tmp_path):
    adapter = ADAPTERS["FB01SD"]
    small = saved(tmp_path, x0=[0], P0=[[1]], A=[[0]], z=[0], epoch=[1], Phi=[[1]], G=[[1]], Rw=[1], zw=[3])
    cases = [small, "general-noise-mean", "general-known-input"]
    rows = adapter.verdicts(tmp_path, cases)
    estimate = row_of(rows, "small", "estimate")
    assert (estimate["value"], estimate["true_value"]) == pytest.approx((-3, 3))
    assert with_verdict(rows, "fail") == {(case, "estimate") for case in ("small", *cases[1:])}
    assert_all_pass(adapter, adapter.verdicts(tmp_path, cases, NEGATE_THE_MEAN))


def test_fb01sd_loses_digits_by_carrying_the_estimate(tmp_path):
    """The ratio is near the threshold, so the verdict itself may change with the BLAS."""
    case = "loose-prior-precise-data"
    as_it_is = row_of(ADAPTERS["FB01SD"].verdicts(tmp_path, [case]), case, "estimate")
    with_z = row_of(ADAPTERS["FB01SD"].verdicts(tmp_path, [case], CARRY_Z), case, "estimate")
    assert with_z["verdict"] == "pass"
    assert as_it_is["ratio"] > 5 * with_z["ratio"]


def test_fb01sd_starts_with_no_prior_but_declines_what_it_cannot_state(tmp_path):
    cases = ["lauchli-1e-4", "epoch-state-singular-dense-prior", "epoch-state-white-noise"]
    rows = ADAPTERS["FB01SD"].verdicts(tmp_path, cases)
    assert {case for case, _ in with_verdict(rows, "pass")} == {"lauchli-1e-4"}
    assert "not determined yet" in row_of(rows, cases[1], "estimate")["message"]
    assert "inverse of Phi" in row_of(rows, cases[2], "estimate")["message"]


def test_rtklib_skips_a_state_that_is_exactly_zero(tmp_path):
    adapter = ADAPTERS["RTKLIB"]
    cases = [
        saved(tmp_path, x0=[0], P0=[[1]], A=[[1]], z=[2]),
        "bierman-epsilon-1e-2",
        "epoch-state-white-noise",
    ]
    rows = adapter.verdicts(tmp_path, cases)
    estimate = row_of(rows, "small", "estimate")
    assert (estimate["value"], estimate["true_value"]) == (0, 1)
    assert with_verdict(rows, "fail") == {
        (case, key) for case in ("small", *cases[1:]) for key in adapter.outputs
    }
    assert_all_pass(adapter, adapter.verdicts(tmp_path, cases, AVOID_ZERO))


def test_rtklib_skips_a_state_whose_variance_has_rounded_to_zero(tmp_path):
    adapter = ADAPTERS["RTKLIB"]
    cases = ["bierman-epsilon-1e-8", "bierman-epsilon-1e-10"]
    assert {case for case, _ in with_verdict(adapter.verdicts(tmp_path, cases, AVOID_ZERO), "fail")} == set(
        cases
    )
    assert not with_verdict(
        adapter.verdicts(tmp_path, cases, AVOID_ZERO + AVOID_ZERO_VARIANCE), "fail", "error"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("FB01QD", CLEAR_THE_GAIN),
        ("FB01SD", NEGATE_THE_MEAN),
        ("FB01VD", []),
        ("RTKLIB", AVOID_ZERO + AVOID_ZERO_VARIANCE),
    ],
)
def test_the_findings_explain_every_failure_in_the_library(name, changes, tmp_path):
    rows = ADAPTERS[name].verdicts(tmp_path, [], changes)
    near_the_threshold = {("loose-prior-precise-data", "estimate")} if name == "FB01SD" else set()
    assert with_verdict(rows, "fail", "error") <= near_the_threshold
    assert len({case for case, _ in with_verdict(rows, "pass")}) > 250
