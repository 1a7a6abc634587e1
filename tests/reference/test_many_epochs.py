"""Working on many epochs at once, in compiled code, or on fewer outputs changes no answer and no budget."""

import numpy as np
import pytest

from srifcheck.cases import Case, library
from srifcheck.cases.outputs import output_shapes
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.reference.algorithms.standards import ALGORITHMS, SMOOTHERS, parse_standard
from srifcheck.reference.answer import solved
from srifcheck.reference.arithmetic import compiler
from srifcheck.reference.arithmetic.noise_stream import NoiseStream
from srifcheck.reference.arithmetic.noisy import Noisy
from srifcheck.reference.batches import windows
from srifcheck.reference.budget import budget
from srifcheck.reference.measures.error_norms import ErrorNorms
from srifcheck.reference.steps.extended import Extended

RICH = {"n_p": 2, "n_y": 2, "prior": "dense", "correlated": True, "actual": True, "noise_mean": True}
MANY_RATES = (2, 0, 3, 0, 0, 2, 1) * 4


def with_a_collapsing_step():
    """Only at step 9 is Φ nearly singular, so that the states are a ruinous basis there alone."""
    Phi = np.tile([[1.0, 0.3], [0.2, 0.9]], (19, 1, 1))
    Phi[9] = [[1.0, 0.3], [1.0, 0.3 + 1e-12]]
    rng = np.random.default_rng(1)
    rows = {"A": rng.standard_normal((20, 2)), "z": rng.standard_normal(20), "sigma": np.ones(20)}
    Rw = np.full((19, 2), 100.0)
    G = np.tile([[1.0, 0.5], [0.0, 1.0]], (19, 1, 1))
    return Case(x0=[0, 0], P0=np.eye(2), Phi=Phi, G=G, Rw=Rw, epoch=np.arange(20), **rows)


CASES = {
    "general": synthetic_case(1, dynamics="general", rows=MANY_RATES, **RICH),
    "epoch-state": synthetic_case(2, dynamics="epoch-state", rows=MANY_RATES, **RICH),
    "no prior": synthetic_case(3, prior="singular", rows=MANY_RATES),
    "features": library.load("general-all-features"),
    "collapsing step": with_a_collapsing_step(),
}


def one_epoch_at_a_time(monkeypatch):
    monkeypatch.setattr(windows, "_ENTRIES_OF_A_WINDOW", 0)


def without_the_compiler(monkeypatch):
    monkeypatch.setattr(compiler, "load", lambda module: None)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_answer_is_that_of_one_epoch_at_a_time(monkeypatch, case):
    at_once = solved(case, cache=False)
    one_epoch_at_a_time(monkeypatch)
    norms = ErrorNorms(solved(case, cache=False).outputs, slice(0, case.n_epochs))
    for name in output_shapes(case):
        values, expected = at_once.outputs[name], norms.true[name]
        assert np.array_equal(np.isnan(values), np.isnan(expected))
        assert not (np.abs(values - expected) > 2.0**-52 * norms.scale(name)).any()


@pytest.mark.parametrize("slow_way", [one_epoch_at_a_time, without_the_compiler])
@pytest.mark.parametrize("standard", ["srif", "kalman"])
@pytest.mark.parametrize("case", ["general", "epoch-state", "collapsing step"])
def test_the_budget_is_that_of_the_slow_way_but_for_chance(monkeypatch, case, standard, slow_way):
    answers = [solved(CASES[case], cache=False) for _ in range(2)]
    quick = budget(answers[0], standard=parse_standard(standard), given_covariances=True)
    answers[1].measured.clear()
    slow_way(monkeypatch)
    slow = budget(answers[1], standard=parse_standard(standard), given_covariances=True)
    for name, errors in quick.errors.items():
        octaves = np.log2(errors / slow.errors[name])
        assert not (np.abs(octaves) > 2.5).any(), name
    assert abs(np.log2(quick.errors["covariance"] / slow.errors["covariance"]).mean()) < 0.5


@pytest.mark.parametrize("standard", [*ALGORITHMS, *(f"srif+{name}" for name in SMOOTHERS)])
@pytest.mark.parametrize("features", [False, True])
def test_the_budget_of_an_output_is_the_same_whatever_else_is_wanted(features, standard):
    case = library.load("general-all-features") if features else synthetic_case(1, rows=(2, 0, 2), **RICH)
    options = {"standard": parse_standard(standard), "given_covariances": True}
    whole = budget(solved(case), **options)
    for name in output_shapes(case):
        wanted = frozenset({name})
        alone = budget(solved(case, wanted=wanted), wanted=wanted, **options)
        np.testing.assert_allclose(alone.errors[name], whole.errors[name], rtol=1e-9, err_msg=name)


def test_only_what_is_needed_is_solved_for():
    outputs = solved(CASES["general"], wanted=frozenset({"estimate", "covariance"})).outputs
    assert not [name for name in outputs if name.startswith(("smoothed", "schmidt", "actual", "computed"))]


def definite(A):
    return A @ A.swapaxes(1, 2) + np.eye(A.shape[1], dtype=A.dtype)


OPERATIONS = {
    "rounded": lambda ops, A: ops.rounded(A),
    "product": lambda ops, A: ops.product(A, A.swapaxes(1, 2)[..., 1:]),
    "symmetric": lambda ops, A: ops.symmetric(A[:, :3, :3]),
    "solve_upper": lambda ops, A: ops.solve_upper(np.triu(definite(A)), A),
    "definite_inverse": lambda ops, A: ops.definite_inverse(definite(A)),
    # The signs of the rows of R and Qᵀ are free.
    "triangularise": lambda ops, A: np.abs(ops.triangularise(A, False)[0]),
    "triangularise with Q": lambda ops, A: np.abs(np.concatenate(ops.triangularise(A, True), axis=-1)),
}


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("shape", [(3, 3), (7, 4), (4, 9)])
@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
def test_a_compiled_operation_adds_the_same_noise_as_numpy(monkeypatch, operation, shape, dtype):
    A = np.random.default_rng(1).standard_normal((3, *shape)).astype(dtype)
    levels = np.array([0.0, 1e-3, 1e-2])
    if operation is OPERATIONS["definite_inverse"]:
        levels = levels * np.finfo(dtype).eps * 1e4  # It magnifies its own roundings by the level.
    compiled = operation(Noisy(levels, dtype, NoiseStream(1)), A)
    without_the_compiler(monkeypatch)
    plain = operation(Noisy(levels, dtype, NoiseStream(1)), A)
    assert compiled.dtype == plain.dtype
    np.testing.assert_allclose(compiled, plain, rtol=0, atol=300 * np.finfo(dtype).eps * np.abs(plain).max())


def test_the_compiled_extended_product_is_numpys(monkeypatch):
    high = np.random.default_rng(1).standard_normal((2, 5, 4, 4))
    left, right = (Extended(one, one * 2.0**-60) for one in high)
    compiled = left @ right
    without_the_compiler(monkeypatch)
    assert np.abs((compiled - left @ right).high).max() < 2.0**-72
