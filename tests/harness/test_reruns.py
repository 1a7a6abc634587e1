"""A method with no budget is held to its own rounding noise, which reruns in other units measure."""

import json
import shlex
import sys

import numpy as np
import pytest
from commands import srifcheck
from filters.faults_edges import ExactRowsInCovariances
from filters.probes import factory
from filters.sound_algorithms import SOUND_BY_ALGORITHM
from filters.unbudgeted import FAULTY_OWN, SOUND_OWN, SOUND_OWN_SINGLE
from hard_problems import stored, two_sensors, with_noise_off
from verdicts import assert_sound, claiming, rows_of, with_verdict

from srifcheck.cases import Case, library
from srifcheck.cases.files import write_case, write_result
from srifcheck.cases.outputs import OUTPUTS, output_shapes
from srifcheck.harness import verify
from srifcheck.harness.judging.grounds.noise import in_other_units
from srifcheck.harness.running.program import Program
from srifcheck.reference import solve
from srifcheck.reference.measures.scales import error_scales

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

UNSCENTED = SOUND_OWN["unscented-1e-3"]
ONE_UPDATE = Case(name="one-update", x0=[1.1, 2.3], P0=[[2, 1], [1, 1]], H=[[1, 0]], z=[3], sigma=1)
WITH_EVERY_FEATURE = [
    "general-all-features",
    "epoch-state-all-features-full-weights",
    "general-format-2",
    "general-exact-row-with-entering",
    "constant-repeated-constraint",
    "general-known-start",
]


@pytest.mark.parametrize("name", WITH_EVERY_FEATURE)
def test_a_change_of_units_moves_no_true_output(name):
    case = library.load(name)
    units, restated = in_other_units(case, 1, "double")
    assert restated.features == case.features and not np.array_equal(restated.A, case.A)
    true = solve(case).outputs
    moved = solve(restated).outputs
    for output, scale in error_scales(case, true).items():
        restored = units.restored(OUTPUTS[output], moved[output], slice(None))
        assert not (np.abs(restored - true[output]) > 1e-12 * scale).any(), output


def test_those_cases_have_every_output():
    assert {name for case in WITH_EVERY_FEATURE for name in output_shapes(library.load(case))} == set(OUTPUTS)


def test_zeros_diagonals_and_repeated_matrices_stay_as_they_are():
    case = two_sensors()
    _, restated = in_other_units(case, 3, "double")
    np.testing.assert_array_equal(restated.A == 0, case.A == 0)
    np.testing.assert_array_equal(restated.Phi[:, range(2), range(2)], 1)
    form = restated.covariance_form()
    for matrices in (form.F, form.Q, form.H, form.R):
        assert all(np.array_equal(matrix, matrices[0]) for matrix in matrices)


def test_narrow_sigma_points_pass_as_own_and_say_what_they_give_away():
    assert with_verdict("fail", rows_of(claiming("kalman", UNSCENTED), ONE_UPDATE))
    rows = [row for row in assert_sound(UNSCENTED, ONE_UPDATE) if row.verdict == "pass"]
    assert "reruns" in {row.basis for row in rows} and 8 < min(row.digits for row in rows) < 13
    assert "gives away" in str(verify(UNSCENTED, ONE_UPDATE, jobs=1))


@pytest.mark.parametrize("name", ["unscented-no-R", "unscented-no-R-in-reduction"])
def test_the_same_filter_without_r_fails_though_its_variance_is_all_noise(name):
    failures = verify(FAULTY_OWN[name][0], ONE_UPDATE, jobs=1).failures
    assert ("covariance", "reruns", 0) in [(row.output, row.basis, row.first_epoch) for row in failures]


@pytest.mark.parametrize(
    ("case", "verdict"), [("epoch-state-huge-states", "fail"), ("nearly-equal-rows-1e-10", "undecidable")]
)
def test_nan_is_excused_only_on_a_hard_problem(case, verdict):
    run = claiming("own", lambda case: {"estimate": np.full((case.n_epochs, case.n), np.nan)})
    assert with_verdict(verdict, rows_of(run, case)) == {"estimate"}


def test_a_systematic_error_far_below_the_noise_of_other_outputs_fails():
    def biased(case):
        outputs = SOUND_OWN["cubature"](case)
        return outputs | {"covariance": np.array(outputs["covariance"]) * (1 + 1e-10)}

    assert with_verdict("fail", rows_of(claiming("own", biased), "general-plain")) == {"covariance"}


def test_a_smoother_of_its_own_leaves_the_filter_its_budget():
    rows = rows_of(SOUND_OWN["two-filter"], "nearly-equal-rows-1e-4")
    assert {row.algorithm for row in rows} == {"kalman+own"}
    assert with_verdict("fail", rows_of(claiming("kalman+own", UNSCENTED), "general-plain")) >= {"estimate"}


@pytest.mark.parametrize("name", SOUND_OWN_SINGLE)
def test_in_single_precision(name):
    run = SOUND_OWN_SINGLE[name]
    assert verify(run, ["general-plain", "nearly-equal-rows-1e-2"], precision="single", jobs=1).passed
    assert verify(
        claiming("own", with_noise_off(run, "R", 0)), "general-plain", precision="single", jobs=1
    ).failures


@pytest.mark.parametrize(
    ("name", "case"), [("svd", "general-far-mixed-units"), ("ensemble-transform", "redundant-sensors-1e13")]
)
def test_what_a_swallowed_term_explains_neither_fails_nor_passes(name, case):
    (row,) = (row for row in rows_of(SOUND_OWN[name], case) if row.output == "estimate")
    assert row.verdict == "undecidable" and "swallows" in row.message


def test_numbers_that_are_handed_back_do_not_pass_for_noise():
    outputs = {"estimate": solve(ONE_UPDATE).outputs["estimate"] * (1 + 1e-7)}
    assert verify(stored(outputs), ONE_UPDATE, algorithm="own", jobs=1).exit_status == 2


@pytest.mark.parametrize("algorithm", ["own", "kalman+own"])
def test_a_stored_result_is_refused(tmp_path, algorithm):
    write_case(ONE_UPDATE, tmp_path / "case.json")
    write_result(tmp_path / "result.json", UNSCENTED(ONE_UPDATE), {})
    files = ["--case", tmp_path / "case.json", "--result", tmp_path / "result.json"]
    done = srifcheck("verify", *files, "--algorithm", algorithm)
    assert (
        done.returncode == 2
        and "result.json: algorithm:" in done.stderr
        and "run the code again" in done.stderr
    )


PROGRAM = """
import json, struct, sys
case = json.load(open(sys.argv[1]))
single = lambda number: struct.unpack("f", struct.pack("f", number))[0]
weight = case["R0"][0][0] ** 2 + {factor} * (case["A"][0][0] / case["sigma"][0]) ** 2
json.dump({{"covariance": [[[single(1 / weight)]]]}}, open(sys.argv[2], "w"))
"""


@pytest.mark.parametrize(("factor", "verdict"), [(1, "pass"), (1.001, "fail")])
def test_a_program_is_run_again(factor, verdict):
    command = shlex.join([sys.executable, "-S", "-c", PROGRAM.format(factor=factor)]) + " {case} {result}"
    case = Case(R0=[[0.3]], z0=[0], A=[[1.7]], z=[1], sigma=0.9)
    rows = verify(Program(command, "json"), case, algorithm="own", jobs=1).results
    assert [(row.verdict, row.basis) for row in rows if row.output == "covariance"] == [(verdict, "reruns")]


def test_a_large_case_is_run_again_from_its_own_process(monkeypatch):
    monkeypatch.setattr("srifcheck.harness.judging.runner.needs_the_machine", lambda case: True)
    faulty = FAULTY_OWN["unscented-no-R-in-reduction"][0]
    report = verify([UNSCENTED, faulty], ONE_UPDATE, jobs=1)
    assert {(row.implementation, row.basis) for row in report.failures} == {(faulty.__name__, "reruns")}
    assert ("pass", "reruns") in {(row.verdict, row.basis) for row in report.results}


ADAPTER = """
import numpy as np
from srifcheck.implementations.numpy import run as sound

def run(case):
    return {"estimate": sound(case)["estimate"].astype(np.float32)}

run.algorithm = "own"
"""


def test_bench_and_the_json_report_take_it(tmp_path):
    (tmp_path / "f.py").write_text(ADAPTER)
    options = ["--impl", f"{tmp_path}/f.py:run", "--case", "general-plain", "--json", tmp_path / "r.json"]
    assert srifcheck("verify", *options).returncode == 0
    row = json.loads((tmp_path / "r.json").read_text())["results"][0]
    assert (row["basis"], row["first_epoch"], row["step"]) == ("reruns", None, None) and row["sigmas"] < 1e-5
    assert srifcheck("bench", *options).returncode == 0
    assert '"verdict": "pass"' in (tmp_path / "r.json").read_text()


@pytest.mark.parametrize(
    ("run", "case", "output"),
    [
        (SOUND_BY_ALGORITHM["kalman-joseph"], "bierman-epsilon-1e-8-4x1", "smoothed_covariance"),
        (factory(ExactRowsInCovariances, "exact")(), "exact-beside-small-variance-1e-9", "covariance"),
    ],
    ids=["smoother", "exact row"],
)
def test_a_divisor_that_swallowed_a_term_is_no_failure(run, case, output):
    row = next(row for row in rows_of(run, case) if row.output == output)
    assert row.verdict == "undecidable" and row.digits < 1
