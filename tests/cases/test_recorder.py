"""A recorded run is the linear problem that the filter solved, and its verdict is the filter's."""

import numpy as np
import pytest
from commands import srifcheck
from filters import extended
from filters.extended import Kalman

from srifcheck.cases import InputError, Recorder
from srifcheck.cases.files import read_case, read_result
from srifcheck.harness import verify
from srifcheck.reference import solve

SOUND = {
    "extended": (Kalman(), "kalman"),
    "linearised": (Kalman(share=0.0), "kalman"),
    "half a reset": (Kalman(share=0.5), "kalman"),
    "a reset between the rows": (Kalman(by_rows=True), "kalman"),
    "steps with no update": (Kalman(gaps=True), "kalman"),
    "whole states": (extended.whole_states, "kalman"),
    "srif": (extended.srif, "dyer-mcreynolds"),
    "srif with no prior": (lambda seed: extended.srif(seed, prior=0.0), "dyer-mcreynolds"),
}


def judged(recorder, folder, **options):
    recorder.write(folder / "run.npz", folder / "result.npz")
    return verify(cases=folder / "run.npz", result=folder / "result.npz", jobs=1, **options)


@pytest.mark.parametrize(
    "seeds", [[0], pytest.param(range(1, 40), marks=pytest.mark.slow)], ids=["one", "many"]
)
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_run_passes(name, seeds, tmp_path):
    record, algorithm = SOUND[name]
    for seed in seeds:
        report = judged(record(seed), tmp_path, algorithm=algorithm)
        recorded = read_result(tmp_path / "result.npz").keys()
        assert {row.output for row in report.results if row.verdict == "pass"} == recorded, report
        assert "estimate" in recorded and report.warnings == [] and len(report.notes) == 1


@pytest.mark.parametrize(
    ("record", "output", "epoch"),
    [
        (Kalman("deviation not cleared"), "estimate", 2),
        (Kalman("deviation ignored", share=0.0), "estimate", 2),
        (Kalman("correlation dropped"), "covariance", 1),
        (Kalman("noise lost once"), "predicted_covariance", 18),
        (Kalman("gain in float32"), "gain", 1),
        (lambda: extended.whole_states(gain_error=1e-5), "estimate", 1),
    ],
)
def test_a_planted_fault_fails(record, output, epoch, tmp_path):
    report = judged(record(), tmp_path, algorithm="kalman")
    assert next(row for row in report.failures if row.output == output).epoch >= epoch
    assert ("every reset" in str(report)) == (output == "estimate")


def test_differences_of_whole_states_need_the_nominal(tmp_path):
    report = judged(extended.whole_states(with_nominal=False), tmp_path, algorithm="kalman")
    assert [row.output for row in report.failures] == ["estimate"]


def test_the_nominal_can_be_left_out_of_the_case():
    with_nominal = extended.whole_states(epochs=4)
    without = extended.whole_states(epochs=4, with_nominal=False)
    assert with_nominal.case(in_deviations=True).checksum == without.case().checksum
    assert with_nominal.case().checksum != without.case().checksum


def test_each_reset_is_an_offset():
    """The prior is 0 ± 1, and each measurement is 4 ± 1 in the first nominal's terms; Φ doubles the state."""
    recorder = Recorder(P0=1.0)
    recorder.update(1.0, 1.0, 4.0)
    recorder.reset(1.5)
    recorder.reset(0.5)
    recorder.predict(2.0)
    recorder.update(1.0, 1.0, 3.0)
    case = recorder.case()
    assert case.offset.tolist() == [[-4.0]]
    assert solve(case).outputs["estimate"].tolist() == [[2.0], [2.0]]


def test_an_offset_is_rounded_once():
    recorder = Recorder(P0=np.eye(2))
    recorder.reset([1 + 2.0**-30, 1.0])
    recorder.predict([[1 + 2.0**-30, -1 - 2.0**-29], [0, 1]])
    assert recorder.case().offset[0, 0] == -(2.0**-60)


def test_arrays_are_copied_and_unused_rows_dropped(tmp_path):
    H = np.array([[np.nan, 0], [0, 1]])
    prefit = np.array([np.nan, 2.0])
    estimate = np.array([0.0, 1.0])
    recorder = Recorder(P0=[1, 1], name="edited", parameters=["a", "b"])
    recorder.update(H, [1, 1], prefit, estimate=estimate, innovation=prefit)
    for array in (H, prefit, estimate):
        array[:] = 7
    assert judged(recorder, tmp_path)
    assert read_result(tmp_path / "result.npz")["innovation"].tolist() == [2.0]
    case = read_case(tmp_path / "run.npz")
    assert (case.name, case.parameters, case.A.tolist()) == ("edited", ("a", "b"), [[0, 1]])


def test_a_result_of_an_earlier_recording_is_stale(tmp_path):
    Kalman()(0, 3).write(tmp_path / "run.json", tmp_path / "old.json")
    Kalman()(1, 3).write(tmp_path / "run.json", tmp_path / "new.json")
    with pytest.raises(InputError, match="stale"):
        verify(cases=tmp_path / "run.json", result=tmp_path / "old.json")


@pytest.mark.parametrize(
    ("calls", "message"),
    [
        (lambda r: Recorder(), "give one prior"),
        (lambda r: Recorder(P0=np.eye(2), z0=[0, 0]), "give one prior"),
        (lambda r: Recorder(P0=-np.eye(2)), "P0: has a negative variance"),
        (lambda r: r.predict(np.eye(3)), r"predict at epoch 1: Phi: has shape \(3, 3\)"),
        (
            lambda r: r.predict(np.eye(2), [[1, 2], [2, 1]]),
            "predict at epoch 1: Q: not positive semidefinite",
        ),
        (lambda r: r.predict(np.eye(2), G=[0, 1]), "Q: missing"),
        (lambda r: r.predict(np.eye(2), nominal=[1, 2]), "nominal: give it both"),
        (lambda r: r.update([1, np.nan], 1, 0), "update at epoch 1: H: every entry must be finite"),
        (lambda r: r.update(np.eye(2), [[1, 2], [2, 1]], [0, 0]), "epoch 1: R: not positive definite"),
        (lambda r: r.update([1, 0], -1, 0), "R: has a negative variance"),
        (lambda r: r.update([1, 0], 1, 0, covarience=np.eye(2)), "did you mean 'covariance'"),
        (
            lambda r: r.update(np.ones((3, 2)), 1, [0, 0, 0], gain=np.ones((2, 3))),
            "gain: .* looks transposed",
        ),
        (
            lambda r: [r.predict(np.eye(2)), r.predict(np.eye(2))],
            "estimate: .* not epoch 1; give it to predict",
        ),
        (lambda r: [r.update([1, 0], 1, 0), r.write("a.npz", "b.npz")], "not epoch 1; give it to update"),
        (lambda r: r.write("a.npz", "a.npz"), "named twice"),
        (lambda r: r.write("a.npz", "b.xls"), "b.xls: unknown suffix"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(calls, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recorder = Recorder(P0=np.eye(2))
    recorder.update([1, 0], 1, 2, estimate=[1, 0])
    with pytest.raises(InputError, match=message):
        calls(recorder)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("seed", range(3))
def test_a_float32_run_with_singular_noise_passes_in_single_precision(seed, tmp_path):
    random = np.random.default_rng(seed)
    G, H = random.normal(size=(2, 4, 2)).astype(np.float32)
    H = H.T
    Phi = np.float32(np.eye(4) + 0.1 * random.normal(size=(4, 4)))
    Q = G @ np.float32(np.diag([0.3, 0.7])) @ G.T
    P = np.eye(4, dtype=np.float32)
    recorder = Recorder(P0=P)
    for prefit in random.normal(size=(5, 2)).astype(np.float32):
        P = Phi @ P @ Phi.T + Q
        recorder.predict(Phi, Q)
        K = np.linalg.solve(H @ P @ H.T + np.eye(2, dtype=np.float32), H @ P).T
        P = P - K @ H @ P
        P = (P + P.T) / 2
        recorder.update(H, 1, prefit, estimate=K @ prefit, covariance=P)
        recorder.reset(K @ prefit)
    assert judged(recorder, tmp_path, algorithm="kalman", precision="single")
    assert not judged(recorder, tmp_path, algorithm="kalman")


def walk(predicted):
    """A random walk whose updates give only σ. `predicted` has the variance that each step claims."""
    recorder = Recorder(P0=1)
    for variance in predicted:
        recorder.predict(1, 1, **({} if variance is None else {"covariance": variance}))
        recorder.update(1, 2, 0.5, standard_deviation=1)
    return recorder


def test_a_prediction_is_judged_whatever_the_updates_give(tmp_path):
    assert judged(walk([2, 2]), tmp_path)
    assert [row.output for row in judged(walk([2, 3]), tmp_path).failures] == ["predicted_covariance"]
    with pytest.raises(InputError, match=r"covariance: .* not that of epoch 2; give it to its predict"):
        judged(walk([3, None]), tmp_path)


def test_a_baseline_watches_the_digits_of_a_run_that_is_recorded_anew(tmp_path):
    Kalman("gain in float32")().write(tmp_path / "run.npz", tmp_path / "result.npz")
    options = ["--case", "run.npz", "--result", "result.npz", "--algorithm", "kalman"]
    srifcheck("verify", *options, "--save-baseline", "baseline.json", cwd=tmp_path)
    gate = {"algorithm": "kalman", "baseline": tmp_path / "baseline.json"}
    assert judged(Kalman()(), tmp_path, **gate)
    assert "lost digits" in str(judged(Kalman("correlation dropped")(), tmp_path, **gate))


def test_an_undecidable_run_still_says_what_it_kept(tmp_path):
    recorder = Recorder(P0=1e20)
    recorder.update(1, 1, 2, estimate=2, covariance=1.001)
    report = judged(recorder, tmp_path, algorithm="kalman")
    assert "undecidable" in {row.verdict for row in report.results}
    assert "covariance 3.0" in report.notes[0] and "its covariance keeps 3.0 digits" in str(report)
