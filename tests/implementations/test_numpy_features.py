"""The NumPy SRIF on the features of format 2: as whole cases, and one step at a time."""

import numpy as np
import pytest
from agreement import assert_passes, outputs_of
from numpy.testing import assert_allclose
from verdicts import assert_sound, with_verdict

from srifcheck.cases import Case, InputError, library
from srifcheck.cases.outputs import OUTPUTS, output_shapes
from srifcheck.cases.strategies import random_case
from srifcheck.implementations import numpy as srif
from srifcheck.implementations import tuned
from srifcheck.reference import solve

BASICS = ("estimate", "covariance")


@pytest.mark.parametrize("count", [40, pytest.param(1000, marks=pytest.mark.slow)])
def test_every_output_of_a_random_case_passes(count):
    cases = [random_case(seed, features="all") for seed in range(count)]
    rows = assert_sound(srif.run, cases)
    assert "unsupported" not in {row.verdict for row in rows}
    assert with_verdict("pass", rows) == set(OUTPUTS)


@pytest.mark.parametrize("steps", [srif, tuned], ids=["numpy", "tuned"])
@pytest.mark.parametrize(
    "name",
    [
        "general-known-input",
        "general-full-rw",
        "general-singular-transition",
        "general-singular-transition-mixed-units",
        "general-zero-transition",
    ],
)
def test_the_steps_take_an_offset_a_full_weight_and_a_singular_transition(steps, name):
    case = library.load(name)
    info = srif.InformationArray.from_rows(case.parameters, case.R0, case.z0)
    filtered = []
    tape = []
    for j in range(case.n_epochs):
        if j > 0:
            dynamics = (array[j - 1] for array in (case.Phi, case.G, case.Rw, case.zw))
            offset = None if case.offset is None else case.offset[j - 1]
            info, step = steps.time_update(info, *dynamics, offset=offset)
            tape.append(step)
        rows = case.rows(j)
        info = steps.measurement_update(info, case.A[rows], case.z[rows], case.sigma[rows])
        filtered.append(steps.solve(info, case.n_y))
    smoothed = filtered[-1:]
    for step in reversed(tape):
        smoothed.insert(0, steps.smoothing_step(smoothed[0], step))
    assert_passes(outputs_of(filtered, BASICS) | outputs_of(smoothed, BASICS, "smoothed_"), case)


def test_a_transition_that_leaves_a_state_exactly_known_is_refused():
    info = srif.InformationArray.from_covariance(["a", "b"], 0, np.eye(2))
    with pytest.raises(InputError, match=r"Phi: .*singular"):
        srif.time_update(info, [[1, 1], [0, 0]], G=[[1], [0]])


@pytest.mark.parametrize("sigma", [None, 3.0], ids=["no prior", "prior"])
def test_a_state_that_comes_and_goes_gives_what_one_that_always_stayed_gives(sigma):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(3, 2, 3))
    A[[0, 2], :, 0] = 0
    z = rng.normal(size=(3, 2))
    start = srif.InformationArray.from_covariance(["x", "y"], [1, 2], np.eye(2))

    info = srif.measurement_update(start, A[0, :, 1:], z[0])
    info, entered = srif.add_states(info, ["bias"], sigma, mean=0 if sigma is None else 5)
    info = srif.measurement_update(info, A[1], z[1])
    info, left = srif.marginalise(info, ["bias"])
    last = srif.solve(srif.measurement_update(info, A[2, :, 1:], z[2]), n_y=1)
    middle = srif.smoothing_step(last, left)
    first = srif.smoothing_step(middle, entered)

    weights = [0 if sigma is None else 1 / sigma, 1, 1]
    rows = np.vstack([np.diag(weights), *A])
    right_side = np.concatenate([np.multiply(weights, [5, 1, 2]), *z])
    estimate = np.linalg.lstsq(rows, right_side)[0]
    covariance = np.linalg.inv(rows.T @ rows)
    assert middle.names == ("bias", "x", "y")
    assert_allclose(middle.estimate, estimate, atol=1e-13)
    assert_allclose(middle.covariance, covariance, atol=1e-13)
    for solution in (first, last):
        assert solution.names == ("x", "y")
        assert_allclose(solution.estimate, estimate[1:], atol=1e-13)
        assert_allclose(solution.covariance, covariance[1:, 1:], atol=1e-13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda info: srif.add_states(info, ["a"]), "names: there is a parameter 'a' already"),
        (lambda info: srif.add_states(info, ["c", "c"]), "names: "),
        (lambda info: srif.add_states(info, ["c"], sigma=0), "sigma"),
        (lambda info: srif.add_states(info, ["c"], sigma=[1, 2]), "sigma"),
        (lambda info: srif.marginalise(info, ["c"]), "'c'"),
        (lambda info: srif.marginalise(info, ["a", "b"]), "needs at least one"),
        (
            lambda info: srif.marginalise(srif.add_states(info, ["c"])[0], ["c"]),
            "do not determine the earlier c;",
        ),
    ],
)
def test_a_bad_name_or_prior_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(srif.InformationArray.from_covariance(["a", "b"], 0, np.eye(2)))


def test_the_run_gives_the_reference_values_on_a_case_with_every_feature():
    case = library.load("general-format-2")
    outputs = srif.run(case)
    assert outputs.keys() == output_shapes(case).keys()
    assert_allclose(outputs["gain"], solve(case).outputs["gain"], atol=1e-12)


def test_a_variance_that_decays_without_end_costs_the_filter_no_digits():
    """In this ARMA(1, 1) model the last noise is known ever better, to 1e-20 at the end."""
    case = Case(
        x0=[0, 0],
        P0=[[2, 0.3], [0.3, 0.09]],
        A=[[1, 0]] * 40,
        z=np.sin(np.arange(40)),
        sigma=0,
        epoch=np.arange(40),
        Phi=[[0.7, 1], [0, 0]],
        G=[[1], [0.3]],
        Rw=1,
    )
    true = solve(case).outputs
    found = srif.run(case)
    for name in ("log_likelihood", "predicted_covariance", "estimate"):
        assert_allclose(found[name], true[name], rtol=1e-12, atol=1e-13)


def test_a_mean_without_a_prior_is_refused():
    info = srif.InformationArray.from_covariance(["a"], 0, np.eye(1))
    with pytest.raises(InputError, match=r"mean: .*give sigma"):
        srif.add_states(info, ["b"], mean=5)
