"""States that come and go, steps that were not recorded, and batch fits."""

from fractions import Fraction

import numpy as np
import pytest
from filters.changing import Receiver

from srifcheck.cases import InputError, Recorder
from srifcheck.cases.files import read_result
from srifcheck.cases.recording.covariances import root_of
from srifcheck.harness import verify
from srifcheck.reference import solve


def judged(recorder, folder, suffix="npz", **options):
    recorder.write(folder / f"run.{suffix}", folder / f"result.{suffix}")
    return verify(cases=folder / f"run.{suffix}", result=folder / f"result.{suffix}", jobs=1, **options)


def passed(report):
    return {row.output for row in report.results if row.verdict == "pass"}


@pytest.mark.parametrize("in_place", [False, True])
def test_a_filter_whose_states_change_passes_and_its_slip_fails(in_place, tmp_path):
    sound = judged(Receiver(in_place)(), tmp_path, algorithm="kalman")
    assert passed(sound) == read_result(tmp_path / "result.npz").keys() >= {"estimate", "covariance", "gain"}
    slipped = judged(Receiver(in_place, slip=7)(), tmp_path, algorithm="kalman")
    assert next(row for row in slipped.failures if row.output == "covariance").epoch == 7


def test_a_slot_is_used_again_so_that_a_long_run_stays_narrow(tmp_path):
    recorder = Receiver(pass_length=1)(epochs=25)
    assert recorder.case().n == 9
    assert recorder.case().parameters[:3] == ("r", "v", "3 or 10 or 17 or 24")
    assert {"estimate", "covariance"} <= passed(judged(recorder, tmp_path, algorithm="kalman"))


def test_phi_maps_the_old_states_to_the_new():
    recorder = Recorder(P0=[1, 4], x0=[10, 20], states=["a", "b"])
    recorder.predict([[0, 1], [1, 1], [0, 0]], [0, 0, 9], states=["b", "sum", 5])
    case = recorder.case()
    true = solve(case).outputs
    assert case.parameters == ("a", "b", "sum", "5")
    assert true["estimate"][1] == pytest.approx([0, 20, 30, 0])
    assert true["covariance"][1, 1:, 1:] == pytest.approx(np.array([[4, 4, 0], [4, 5, 0], [0, 0, 9]]))


def test_resume_forgets_what_came_before():
    recorder = Recorder(P0=1, x0=5, nominal=100)
    recorder.update(1, 1, 2)
    recorder.reset(3)
    recorder.resume(4, x=1, nominal=200)
    recorder.update(1, 4, 3)
    true = solve(recorder.case()).outputs
    assert (true["estimate"][1].item(), true["covariance"][1].item()) == (202, 2)
    assert solve(recorder.case(in_deviations=True)).outputs["estimate"][1].item() == 2


def test_with_no_prior_the_first_resume_is_the_prior():
    recorder = Recorder(parameters=["a"])
    recorder.resume(4, x=1)
    assert recorder.case().checksum == Recorder(P0=4, x0=1).case().checksum


@pytest.mark.parametrize("suffix", ["npz", "json", "mat", "txt"])
def test_a_resume_that_no_update_follows_needs_no_outputs(suffix, tmp_path):
    recorder = Recorder(P0=1)
    for _ in range(2):
        recorder.resume(4, x=1)
        recorder.resume(2)
        recorder.update(1, 2, 1, estimate=0.5, standard_deviation=1, information_root=1)
    report = judged(recorder, tmp_path, suffix)
    assert passed(report) == {"estimate", "standard_deviation", "information_root"}


@pytest.mark.parametrize("condition", [1e2, 1e9, 1e14])
def test_the_root_of_a_resumed_covariance_keeps_its_thin_direction(condition):
    turn, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))
    P = (turn * [1, 1, 1, 1 / condition]) @ turn.T
    P = (P + P.T) / 2
    exact = np.vectorize(Fraction, otypes=[object])
    thin = exact(turn[:, -1])
    along = thin @ exact(root_of(P))
    # A plain Cholesky factor is wrong by the rounding unit times the condition, and not its square root.
    assert abs(along @ along / (thin @ exact(P) @ thin) - 1) < 1e-15 * np.sqrt(condition)


@pytest.mark.parametrize(
    "P", [[[1, 1], [1, 1]], [[1, 0], [0, 0]], [[1, 1 + 1e-9], [1 + 1e-9, 1]], [[1, 0.5], [0.4, -1e-9]]]
)
def test_no_finite_covariance_of_a_filter_is_refused(P):
    recorder = Recorder(P0=[1, 1])
    recorder.resume(P)
    resumed = solve(recorder.case()).outputs["covariance"][1]
    assert np.linalg.eigvalsh(resumed)[0] >= 0
    assert P[1][1] < 0 or np.allclose(resumed, P, atol=1e-8, rtol=0)


def batch(solver, rows=40):
    random = np.random.default_rng(1)
    H = np.vander(np.linspace(1, 2, rows), 6)
    sigma = random.uniform(0.5, 2, rows)
    prefit = H @ random.normal(size=6) + sigma * random.normal(size=rows)
    correction, covariance = solver(H / sigma[:, None], prefit / sigma)
    recorder = Recorder(parameters=list("abcdef"))
    recorder.update(H, sigma**2, prefit, estimate=correction, covariance=covariance)
    return recorder


def by_qr(A, z):
    Q, R = np.linalg.qr(A)
    return np.linalg.solve(R, Q.T @ z), np.linalg.inv(R) @ np.linalg.inv(R).T


def by_normal_equations(A, z):
    return np.linalg.solve(A.T @ A, A.T @ z), np.linalg.inv(A.T @ A)


def test_a_batch_fit_is_judged_with_no_prior(tmp_path):
    assert passed(judged(batch(by_qr), tmp_path)) == {"estimate", "covariance"}
    assert not judged(batch(by_normal_equations), tmp_path)
    assert judged(batch(by_normal_equations), tmp_path, algorithm="normal-equations")


def test_the_weights_of_a_large_batch_fit_never_become_a_matrix():
    assert len(batch(by_qr, rows=60_000).case().sigma) == 60_000


@pytest.mark.parametrize(
    ("calls", "message"),
    [
        (lambda r: r.predict(np.eye(2), states="abc"), r"Phi: has shape \(2, 2\), but \(1, 2\)"),
        (
            lambda r: r.predict(np.eye(3, 2), states=["a", "b", "c"]),
            "the state c enters with a variance of 0",
        ),
        (lambda r: r.resume([1, 0], states=["a", "c"]), "resume at epoch 1: P: the state c enters"),
        (lambda r: r.resume(1, states=[]), "states: is empty"),
        (lambda r: r.resume(np.eye(3)), r"P: has shape \(3, 3\)"),
        (lambda r: r.resume([1, np.nan]), "P: every entry must be finite"),
        (lambda r: r.resume(1, nominal=[0, 0]), "nominal: give it both"),
        (lambda r: Recorder(P0=[[1, 2], [2, 1]]), "P0: not positive semidefinite"),
        (lambda r: Recorder(parameters=[]), "give one prior"),
    ],
)
def test_a_mistake_is_named_and_leaves_the_recorder_as_it_was(calls, message):
    recorder = Recorder(P0=np.eye(2), states=["a", "b"])
    before = recorder.case().checksum
    with pytest.raises(InputError, match=message):
        calls(recorder)
    assert recorder.case().checksum == before


def test_a_whole_state_is_its_own_reset():
    recorder = Recorder(P0=1, nominal=10)
    recorder.update(1, 1, 4, state=12)
    with pytest.raises(InputError, match="a reset already"):
        recorder.reset(2)
    recorder.update(1, 1, 3, state=13)
    assert recorder.case().z.tolist() == [14, 15]
