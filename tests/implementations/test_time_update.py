"""The time update loses nothing to a nearly singular transition, however the dynamics are stated."""

from unittest import mock

import numpy as np
import pytest
from agreement import SOLUTION, outputs_of, worst_error
from verdicts import assert_sound

from srifcheck.cases import Case
from srifcheck.cases.synthetic import rescaled, synthetic_case
from srifcheck.harness import verify
from srifcheck.implementations import numpy as plain
from srifcheck.implementations import tuned
from srifcheck.implementations.numpy import dynamics

STEP = 300.0
EPOCHS = 7
TAUS = [0.01, 0.03, 0.1, 0.3, 1, 10, 1000]


@pytest.fixture(params=["numpy", "tuned", "tuned-without-numba"])
def srif(request, monkeypatch):
    if request.param == "tuned":
        pytest.importorskip("numba", reason="needs the 'fast' extra")
    if request.param == "tuned-without-numba":
        monkeypatch.setattr(tuned.steps, "_loops", lambda _: None)
    return plain if request.param == "numpy" else tuned


def gauss_markov(tau, stated_with="Phi"):
    """Range and range rate, under an acceleration whose time constant is `tau` steps, and a range bias."""
    decay = np.exp(-1 / tau)
    on_velocity = -tau * STEP * np.expm1(-1 / tau)
    on_position = tau * STEP * (STEP - on_velocity)
    sigma = np.tile([2.0, 3e-3], EPOCHS)
    Rw = 1 / (2e-5 * np.sqrt(1 - decay**2))
    if stated_with == "Phi":
        Phi = [[decay, 0, 0, 0], [on_position, 1, STEP, 0], [on_velocity, 0, 1, 0], [0, 0, 0, 1]]
        model = {"Phi": Phi, "G": np.eye(4, 1)}
        times = np.zeros(EPOCHS)
    else:  # Position and velocity are those at the first epoch.
        times = STEP * np.arange(EPOCHS)
        model = {"M": [decay], "Vp": [[[on_position - t * on_velocity], [on_velocity]] for t in times[1:]]}
    return Case(
        name=f"tau-{tau}-{stated_with}",
        n_p=1,
        n_y=1,
        x0=np.zeros(4),
        P0=np.diag([2e-5, 3.0, 2e-2, 0.5]) ** 2,
        A=np.vstack([[[0, 1, t, 1], [0, 0, 1, 0]] for t in times]),
        z=sigma * np.random.default_rng(4).normal(size=len(sigma)),
        sigma=sigma,
        epoch=np.repeat(range(EPOCHS), 2),
        Rw=[Rw],
        actual_Rw=[Rw / 3],
        **model,
    )


def fewest_digits(run, cases):
    rows = [row for row in assert_sound(run, cases) if row.verdict != "unsupported"]
    assert {row.verdict for row in rows} == {"pass"}
    return min(row.digits for row in rows)


@pytest.mark.parametrize("stated_with", ["Phi", "M"])
def test_thirteen_digits_for_any_time_constant(srif, stated_with):
    assert fewest_digits(srif.run, [gauss_markov(tau, stated_with) for tau in TAUS]) > 13


def test_solving_for_the_earlier_state_alone_loses_them():
    case = gauss_markov(0.04)
    with mock.patch.object(dynamics, "choose_exchanges", return_value=()):
        report = verify(plain.run, case, jobs=1)
        assert verify(plain.run, case, algorithm="dyer-mcreynolds", jobs=1).passed
    assert next(row.digits for row in report.failures if row.output == "covariance") < 8


def test_a_state_with_no_prior(srif):
    case = gauss_markov(0.03)
    assert fewest_digits(srif.run, [case.replace(R0=case.R0 * [1, 0, 0, 1], actual_Rw=None)]) > 13


def test_a_transition_that_is_singular_to_working_precision(srif):
    third = 1 / 3  # Rounded, so the determinant is not zero, though elimination finds it so.
    keys = {"x0": [1, 2], "P0": np.eye(2), "A": [[1, 0]] * 3, "z": [0.3, 0.9, 0.2], "epoch": range(3)}
    case = Case(**keys, Phi=[[3, 1], [1, third]], Q=np.diag([0.5, 2]))
    assert fewest_digits(srif.run, [case]) > 13


def filtered_by_steps(srif, case):
    form = case.information_form()
    info = srif.InformationArray.from_rows(case.parameters, case.R0, case.z0)
    steps = []
    for j in range(case.n_epochs):
        if j:
            info, step = srif.time_update(
                info, case.Phi[j - 1], case.G[j - 1], case.Rw[j - 1], case.zw[j - 1]
            )
            steps.append(step)
        info = srif.measurement_update(info, form.A[j], form.z[j])
    return info, steps


@pytest.mark.parametrize("smoother", [plain, tuned], ids=["numpy", "tuned"])
@pytest.mark.filterwarnings("ignore:tuned runs on LAPACK alone")
def test_either_smoother_takes_the_steps_of_either_filter(srif, smoother):
    case = gauss_markov(0.01)
    info, steps = filtered_by_steps(srif, case)
    smoothed = [srif.solve(info, case.n_y)]
    for step in reversed(steps):
        np.testing.assert_array_equal(step.dynamics.Phi, case.Phi[0])
        smoothed.insert(0, smoother.smoothing_step(smoothed[0], step))
    assert worst_error(outputs_of(smoothed, SOLUTION, "smoothed_"), case) < 1e-13


def noisy(seed, **sizes):
    """A case in which every other noise input is far larger than the state."""
    case = synthetic_case(seed, noise_mean=True, **sizes)
    weights = np.resize([2.0**-7, 1], case.Rw.shape[1])
    return case.replace(Rw=case.Rw * weights)


@pytest.mark.parametrize("prior", ["dense", "singular", "none"])
def test_the_choice_is_the_same_in_any_units_and_leaves_y_alone(srif, prior):
    case = noisy(3, n_p=0, n_x=5, n_y=2, n_w=4, rows=(3, 6, 2), prior=prior)
    choices = [
        [[exchange[:2] for exchange in step.dynamics.exchanges] for step in filtered_by_steps(srif, each)[1]]
        for each in (case, rescaled(case, [60, -60, 14, -40, 0, 40, -9], 24))
    ]
    assert choices[0] == choices[1]
    exchanged_states = [state for step in choices[0] for state, _ in step]
    assert exchanged_states
    assert max(exchanged_states) < case.q


def test_the_loops_exchange_on_both_sides_of_every_vector_width():
    pytest.importorskip("numba", reason="needs the 'fast' extra")
    rng = np.random.default_rng(6)
    for seed in range(20):
        n_x, n_y, n_w = (int(size) for size in rng.choice([1, 3, 7, 8, 9, 15, 16, 17, 25], 3))
        case = noisy(seed, n_p=0, n_x=n_x, n_y=n_y, n_w=n_w, rows=(n_x, 0, 2 * n_x))
        expected = plain.run(case)
        found = tuned.run(case)
        assert any(step.dynamics.exchanges for step in filtered_by_steps(tuned, case)[1])
        for name in "estimate", "smoothed_estimate", "smoothed_covariance", "smoothed_sensitivity":
            size = np.abs(expected[name]).max()
            np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=1e-10 * size, err_msg=name)
