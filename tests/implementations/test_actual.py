"""Section V, against an exact covariance recursion and against simulation."""

import functools

import numpy as np
import pytest
from agreement import covariance_error, worst_error
from true_errors import by_recursion, by_simulation
from verdicts import assert_sound, with_verdict

from srifcheck.cases import double_p
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.implementations.numpy import run
from srifcheck.reference import solve

ACTUAL, ASSUMED = ("actual_covariance", "smoothed_actual_covariance"), ("covariance", "smoothed_covariance")
SOLVERS = {
    "reference": lambda case: solve(case).outputs,
    "mpmath": lambda case: solve(case, "mpmath").outputs,
    "numpy": run,
}
WRONG = {"prior": ["actual_R0"], "measurements": ["actual_sigma"], "process": ["actual_Rw"]}
WRONG["all"] = [key for keys in WRONG.values() for key in keys]
SHAPE = {
    "n_p": 2,
    "n_x": 1,
    "n_y": 1,
    "rows": (2, 0, 3),
    "prior": "dense",
    "actual": True,
    "noise_mean": True,
}


def wrong(what, dynamics, **features):
    """A case whose true statistics differ from the assumed ones in `what` alone."""
    case = synthetic_case(5, dynamics=dynamics, **SHAPE | features)
    return case.replace(**{key: None for key in WRONG["all"] if key not in WRONG.get(what, [])})


# Each problem is a case and, where the time constants are wrong, the true M.
PROBLEMS = {
    f"{dynamics}-{what}": (wrong(what, dynamics), None)
    for dynamics in ("general", "epoch-state")
    for what in WRONG
} | {
    "constant": (wrong("all", "constant"), None),
    "general-correlated": (wrong("measurements", "general", correlated=True), None),
    "general-singular-process-noise": (wrong("all", "general", n_w=1), None),
    "epoch-state-correlated-white": (wrong("all", "epoch-state", correlated=True, n_white=1), None),
    "time-constants": (wrong("nothing", "epoch-state"), [0.0, 1.0]),
    "time-constants-taken-as-white": (wrong("nothing", "epoch-state", n_white=2), [0.9, 0.8]),
    "time-constants-and-all": (wrong("all", "epoch-state", correlated=True), [[0.1, 0.9], [0.3, 0.2]]),
}
RUNS = 100_000
# An entry of a sample covariance, over σi σk, has a standard deviation of at most √(2 / runs).
SAMPLING = 5 * np.sqrt(2 / RUNS)


def claimed(solver, name):
    """The filtered and the smoothed actual covariance of the problem's own state."""
    case, actual_M = PROBLEMS[name]
    if actual_M is None:
        return np.array([SOLVERS[solver](case)[output] for output in ACTUAL])
    fold = np.hstack([np.eye(case.n, case.n_p), np.eye(case.n)])
    return np.array([fold @ SOLVERS[solver](double_p(case, actual_M))[output] @ fold.T for output in ACTUAL])


@functools.cache
def recursion(name):
    return np.array(by_recursion(*PROBLEMS[name]))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_exact_recursion_agrees(name, solver):
    # A reference is rounded once, as the recursion is. The doubled p is itself an approximation.
    same_floats = solver != "numpy" and PROBLEMS[name][1] is None
    assert covariance_error(claimed(solver, name), recursion(name)) < (1e-30 if same_floats else 1e-14)


@pytest.mark.parametrize("name", PROBLEMS)
def test_simulation_finds_the_actual_covariance_and_not_the_assumed(name):
    case, actual_M = PROBLEMS[name]
    samples = by_simulation(case, RUNS, 1975, actual_M)
    for solver in "reference", "numpy":
        assert covariance_error(np.array(samples), claimed(solver, name)) < SAMPLING
    for sample, output in zip(samples, ASSUMED, strict=True):
        assert covariance_error(sample, solve(case).outputs[output]) > 3 * SAMPLING


@pytest.mark.parametrize("dynamics", ["general", "epoch-state"])
@pytest.mark.parametrize("prior", ["dense", "singular", "none"])
def test_numpy_passes_the_verdict_with_any_prior(dynamics, prior):
    case = wrong("all", dynamics, prior=prior, correlated=True)
    assert set(ACTUAL) <= with_verdict("pass", assert_sound(run, case))


def test_an_actual_prior_as_singular_as_the_assumed_one():
    case = wrong("all", "general", prior="singular")
    assert set(ACTUAL) <= with_verdict("pass", assert_sound(run, case.replace(actual_R0=case.R0[::-1] / 3)))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("factor", [1, 4])
def test_every_error_larger_by_one_factor_scales_the_covariance(solver, factor):
    case = wrong("nothing", "general", correlated=True)
    true = {"actual_R0": case.R0 / factor, "actual_sigma": case.sigma * factor, "actual_Rw": case.Rw / factor}
    found = SOLVERS[solver](case.replace(**true))
    scaled = {assumed: found[actual] / factor**2 for assumed, actual in zip(ASSUMED, ACTUAL, strict=True)}
    assert worst_error(scaled, case) < 1e-14
