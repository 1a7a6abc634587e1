"""What a report says of one real run: its answer, the fit of its data, and what is not the filter's fault."""

import json

import numpy as np
import pytest
from commands import srifcheck
from filters import extended
from filters.changing import Receiver

from srifcheck.cases import Case, Recorder
from srifcheck.harness import verify
from srifcheck.harness.judging.real_runs.fit import fit_of
from srifcheck.harness.reports.json_report import as_json
from srifcheck.harness.verification import findings_of
from srifcheck.implementations import numpy
from srifcheck.reference.answer import solved


def judged(recorder, folder, algorithm="kalman", **options):
    recorder.write(folder / "run.npz", folder / "result.npz")
    return verify(cases=folder / "run.npz", result=folder / "result.npz", algorithm=algorithm, **options)


def content(report):
    return json.loads(as_json(findings_of(report)))


def asymmetric(P, random):
    sigma = np.sqrt(P.diagonal())
    return P + 1e-9 * np.outer(sigma, sigma) * np.triu(random.normal(size=P.shape), 1)


def test_an_asymmetric_p_is_a_finding_and_hides_no_slip(tmp_path):
    sound = judged(Receiver(in_place=True, spoil=asymmetric)(epochs=6), tmp_path, "joseph")
    assert sound.passed and not {row.verdict for row in sound.results} - {"pass", "unsupported"}
    assert "6 steps went unchecked" in sound.notes[1] and "asymmetric, by up to" in sound.notes[2]
    slipped = judged(Receiver(in_place=True, spoil=asymmetric, slip=4)(epochs=6), tmp_path, "joseph")
    assert min(row.first_epoch for row in slipped.failures) == 4


@pytest.mark.parametrize("at_the_start", [False, True])
def test_an_indefinite_p_is_a_finding(at_the_start, tmp_path):
    P = np.array([[1, 1 + 1e-7], [1 + 1e-7, 1]])
    recorder = Recorder(P0=P if at_the_start else np.eye(2))
    if not at_the_start:
        recorder.resume(P)
    x = np.zeros(2)
    for z in (0.5, 1.0, -0.5):
        K = P[0] / (P[0, 0] + 1)
        x, P = x + K * (z - x[0]), P - np.outer(K, P[0])
        recorder.update([1, 0], 1, z, estimate=x, covariance=P)
    report = judged(recorder, tmp_path)
    assert {row.verdict for row in report.results} == {"pass", "unsupported"}
    assert (
        f"indefinite: at epoch {int(not at_the_start)}" in report.notes[-1] and "−1e-07" in report.notes[-1]
    )


def far_start(error=0.0):
    """An extended SRIF whose first guess is 1e6, for a state that turns out to be near 0."""
    random = np.random.default_rng(0)
    x = np.array([1e6, -2e6])
    root = 1e-9 * np.eye(2)
    recorder = Recorder(R0=root, nominal=x)
    for _ in range(3):
        H = random.normal(size=(3, 2))
        prefit = random.normal(size=3) - H @ x
        array = np.linalg.qr(np.block([[root, np.zeros((2, 1))], [H, prefit[:, None]]]), mode="r")
        root = array[:2, :2]
        x = x + np.linalg.solve(root, array[:2, 2]) + error
        recorder.update(H, 1, prefit, state=x, information_root=root)
    return recorder


def test_a_correction_far_larger_than_the_state_is_no_false_alarm(tmp_path):
    report = judged(far_start(), tmp_path, "srif")
    assert report.passed and next(row.digits for row in report.results if row.output == "estimate") < 12
    assert [row.output for row in judged(far_start(1e-6), tmp_path, "srif").failures] == ["estimate"]


def test_differences_of_whole_states_are_recognised_and_nothing_else_is_blamed(tmp_path):
    report = judged(extended.whole_states(epochs=8, with_nominal=False), tmp_path)
    assert [diagnosis["kind"] for diagnosis in content(report)["diagnoses"]] == ["nominal"]
    assert str(report).startswith("The recording is at fault, and not the code") and not report.passed


@pytest.mark.parametrize(
    "record",
    [
        lambda: extended.whole_states(epochs=8, with_nominal=False, gain_error=1e-5),
        lambda: extended.Kalman("deviation not cleared")(epochs=4),
        lambda: one_update(np.float32([0.3, 0.7]) / 2),
        lambda: one_update([0.25, 0.5]),
    ],
    ids=["a fault beside the differences", "no differences", "float32", "round numbers"],
)
def test_no_other_fault_is_put_down_to_the_nominal(record, tmp_path):
    report = judged(record(), tmp_path)
    assert report.failures and "whole state" not in str(report)


def one_update(estimate):
    recorder = Recorder(P0=[1, 1])
    recorder.update(np.eye(2), 1, [0.3, 0.7], estimate=estimate, covariance=np.eye(2) / 2)
    return recorder


def inverting(path):
    """Code and phase from a wide prior, with the gain from an explicit inverse of S."""
    random = np.random.default_rng(0)
    R = np.diag([1e-1, 1e-1, 1e-3, 1e-3, 1e-3])
    P = np.diag([900.0, 900.0])
    recorder = Recorder(P0=P, log=path)
    for j in range(4):
        if j:
            recorder.resume(P)
        H = random.normal(size=(5, 2))
        z = np.sqrt(R.diagonal()) * random.normal(size=5)
        K = P @ H.T @ np.linalg.inv(H @ P @ H.T + R)
        recorder.update(H, R, z, estimate=K @ z, covariance=P - K @ H @ P)


def test_the_answer_has_the_verdict_the_digits_and_what_would_keep_more(tmp_path):
    inverting(tmp_path / "run.log")
    lines = str(verify(run=tmp_path / "run.log", algorithm="kalman")).splitlines()
    assert lines[0].startswith("The code is right on this run: its covariance keeps")
    assert "where solving for the gain would keep" in lines[0] and "explicit inverse" in lines[1]
    assert len(lines) < 12 and lines[-1].startswith("PASSED")


def test_a_covariance_filter_that_is_not_declared_is_told_what_to_declare(tmp_path):
    inverting(tmp_path / "run.log")
    report = verify(run=tmp_path / "run.log")
    assert not report.passed and "(--algorithm kalman)" in str(report).splitlines()[0]
    assert [diagnosis["algorithm"] for diagnosis in content(report)["diagnoses"]] == ["kalman"]


def test_the_answer_places_a_slip(tmp_path):
    report = judged(Receiver(slip=3)(epochs=4), tmp_path, "joseph")
    assert str(report).startswith("The code is wrong")
    assert "at epoch 3, in the measurement update" in str(report).splitlines()[0]


def test_a_log_has_baselines_every_report_and_a_command_that_repeats_it(tmp_path):
    Receiver()(epochs=3, log=tmp_path / "old.log")
    Receiver(slip=2)(epochs=3, log=tmp_path / "new.log")
    options = ["--algorithm", "joseph"]
    assert (
        srifcheck("verify", "--run", "old.log", *options, "--save-baseline", "b", cwd=tmp_path).returncode
        == 0
    )
    reports = ["--json", "r.json", "--junit", "r.xml", "--markdown", "r.md", "--html", "r.html"]
    done = srifcheck("verify", "--run", "new.log", *options, "--baseline", "b", *reports, cwd=tmp_path)
    assert done.returncode == 1 and "REGRESSED" in done.stdout
    for name in ("r.json", "r.xml", "r.md", "r.html"):
        assert "srifcheck verify --run new.log --algorithm joseph" in (tmp_path / name).read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("verify --run run.log --json run.log", "run.log"),
        ("verify --run run.log --impl numpy", "both the case and the result"),
        ("algorithms --run run.log --run run.log", "takes one log"),
    ],
)
def test_a_log_is_not_overwritten_or_mixed_with_other_cases(words, message, tmp_path):
    (tmp_path / "run.log").write_text("start\nP0 0 1\nend\n")
    done = srifcheck(*words.split(), cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr
    assert (tmp_path / "run.log").read_text() == "start\nP0 0 1\nend\n"


def test_algorithms_takes_a_log(tmp_path):
    Recorder(P0=1, name="tiny", log=tmp_path / "run.log").update(1, 1, 1)
    assert "tiny: the digits" in srifcheck("algorithms", "--run", tmp_path / "run.log").stdout


def line_fit(scales, **keys):
    """A constant that is measured with unit σ, whose real errors have the size `scales`, one an epoch."""
    errors = np.asarray(scales) * np.random.default_rng(1).choice([-1.0, 1.0], len(scales))
    return Case(name="fit", A=np.ones((len(scales), 1)), z=errors, epoch=np.arange(len(scales)), **keys)


@pytest.mark.parametrize(
    ("scales", "onset"),
    [
        ([1] * 80, None),
        ([0.3] * 80, None),
        ([2] * 80, None),
        ([0.01] * 3, None),
        ([1] * 79 + [8], None),
        ([1] * 50 + [10] * 30, 50),
        ([1] * 900 + [5] * 40, 900),
        ([1] * 40 + [0.001] * 40, 40),
        ([0.05] * 80, 1),
    ],
)
def test_a_misfit_is_far_out_in_either_direction_and_has_an_onset(scales, onset):
    misfit = fit_of(solved(line_fit(scales), cache=False)).misfit
    assert (misfit and misfit.epoch) == (onset and pytest.approx(onset, abs=1))


@pytest.mark.parametrize(
    ("keys", "degrees"),
    [
        ({}, 3),
        ({"P0": [[1.0]], "x0": [0.0]}, 4),
        ({"sigma": [1, 1, 1, 0]}, 3),
        ({"Phi": [[1.0]], "G": [[1.0]], "Rw": [[1.0], [0.0], [1.0]]}, 2),
    ],
)
def test_each_unknown_with_no_prior_takes_a_degree_of_freedom(keys, degrees):
    assert fit_of(solved(line_fit([1] * 4, **keys), cache=False)).degrees_of_freedom == degrees


def test_a_misfit_warns_and_fails_nothing_and_the_library_gets_none():
    case = line_fit([1] * 10 + [300] + [1] * 9)
    report = verify(numpy.run, [case, "constant-gross-outlier"], jobs=1)
    (warning,) = report.warnings
    assert report.passed and "on 19 degrees of freedom" in warning and "is at epoch 10" in warning
    cases = content(report)["cases"]
    assert cases["fit"]["residual_sum"] == pytest.approx(np.sum((case.z - case.z.mean()) ** 2))
    assert cases["fit"]["degrees_of_freedom"] == 19 and "residual_sum" not in cases["constant-gross-outlier"]


def test_the_answer_does_not_call_a_run_right_whose_data_do_not_fit(tmp_path):
    report = judged(Receiver(noise_scale=30)(epochs=4), tmp_path, "joseph")
    assert report.passed and "but the data do not fit" in str(report).splitlines()[0]
