"""The double-double reference is as good as python-flint's wherever it is used, and is not used elsewhere."""

import subprocess
import sys
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from verdicts import EVIDENCE, cheapest_first, core_cases, counts, random_cases

from srifcheck.cases import Case, library
from srifcheck.cases.outputs import OUTPUTS, output_shapes
from srifcheck.cases.support.errors import Caveat
from srifcheck.cases.synthetic import rescaled, synthetic_case
from srifcheck.reference import answer, solve
from srifcheck.reference.budget import budget
from srifcheck.reference.measures.error_norms import ROOTS, ErrorNorms
from srifcheck.reference.measures.true_outputs import TrueOutputs
from srifcheck.reference.solvers import two_filter
from srifcheck.reference.solvers.precision import Precise

pytest.importorskip("numba", reason="needs the 'fast' extra")

from srifcheck.reference.arithmetic import compiler
from srifcheck.reference.arithmetic.double_double import DoubleDouble, Pairs
from srifcheck.reference.solvers import double_double

UNIT = 2.0**-53
RICH = synthetic_case(1, n_p=2, n_y=2, prior="dense", correlated=True, actual=True, noise_mean=True)


@np.errstate(invalid="ignore")
def disagreement(case):
    """The largest difference from python-flint, over the budget and in rounding units, where judged.

    The first is taken before either answer is rounded, entry by entry and whitened; the second after.
    """
    true, confirmation = two_filter.solve(case)
    ours = Precise.blank(case, true.determinacy)
    for name, part, (high, low) in double_double.results(case):
        ours.high[name][part] = high
        ours.low[name][part] = low
    with mock.patch.object(two_filter, "solve", return_value=(true, confirmation)):  # Once is enough.
        allowed = budget(answer.solved(case, "python-flint"))
    norms = ErrorNorms(true.high, slice(0, case.n_epochs))
    shares = []
    units = []
    for name in output_shapes(case):
        high = true.high[name]
        budgets = allowed.errors[name][OUTPUTS[name].epochs(case)]
        judged = np.isfinite(budgets) & (high.size > 0)
        rounded = ours.high[name] - high
        unrounded = rounded + (ours.low[name] - true.low[name])
        own_axes = tuple(range(1, high.ndim))
        in_entries = np.abs(unrounded / norms.scale(name)).max(axis=own_axes, initial=0)
        shares.append((in_entries / budgets)[judged])
        if OUTPUTS[name].has_thin_measure:
            has_a_free_state = allowed.thin[name] > 0
            shares.append(
                (whitened(name, unrounded, true.high) / allowed.thin[name])[judged & has_a_free_state]
            )
        units.append(np.abs(rounded / norms.scale(name))[judged].ravel() / UNIT)
    return np.concatenate(shares).max(), np.concatenate(units).max()


def whitened(name, difference, true):
    output = OUTPUTS[name]
    size = difference.shape[1]
    R = true[output.sibling("information_root")][:, :size, :size]
    if name == output.sibling("information_root"):
        seen = difference @ true[output.sibling("covariance_root")]
    elif output.measure in ROOTS:
        seen = R @ difference
    elif difference.ndim == 2:
        seen = R @ difference[..., None]
    else:
        seen = R @ difference @ R.swapaxes(1, 2)
    return np.linalg.norm(seen, axis=(1, 2))


def assert_agrees(cases):
    used = [case for case in cases if solve(case).method.startswith("double-double")]
    shares, units = np.transpose([disagreement(case) for case in used])
    print(f"{len(used)} of {len(cases)} cases: {shares.max():.1e} of the budget, {units.max():.2g} units")
    assert len(used) > 0.9 * len(cases)
    assert shares.max() <= 0.01 and units.max() <= 2


@pytest.mark.parametrize("cases", [core_cases, pytest.param(cheapest_first, marks=EVIDENCE)])
def test_it_agrees_with_python_flint_on_the_library(cases):
    assert_agrees(cases())


@pytest.mark.parametrize("features", [(), "all"], ids=["plain", "features"])
@pytest.mark.parametrize("count", counts(30, 100, 500))
def test_it_agrees_with_python_flint_on_random_cases(count, features):
    assert_agrees(random_cases(count, features))


def without_low_parts(result):
    if isinstance(result, tuple):
        return tuple(map(without_low_parts, result))
    return result if result is None else Pairs.of(result.parts[0])


@pytest.mark.parametrize(
    ("owner", "operation"),
    [
        *((Pairs, f"__{name}__") for name in ("add", "sub", "mul", "truediv", "matmul")),
        *((DoubleDouble, name) for name in ("triangularise", "solve_upper", "divisor", "cholesky", "sqrt")),
    ],
)
def test_one_operation_in_plain_floats_is_caught_by_that_test(monkeypatch, tmp_path, owner, operation):
    monkeypatch.setenv("SRIFCHECK_CACHE", str(tmp_path))
    sound = getattr(owner, operation)
    monkeypatch.setattr(owner, operation, lambda *arguments: without_low_parts(sound(*arguments)))
    with pytest.raises(AssertionError):
        assert_agrees([RICH])


def test_an_answer_that_is_visibly_wrong_is_not_used(monkeypatch):
    sound = DoubleDouble.solve_upper
    monkeypatch.setattr(DoubleDouble, "solve_upper", lambda *given: sound(*given) * Pairs.of(1 + 1e-11))
    assert solve(RICH, cache=False).method.startswith("python-flint")


def test_the_answer_says_why_it_can_be_trusted():
    method = solve(library.load("lauchli-1e-8")).method
    assert method.startswith("double-double SRIF, with 16 digits more than the ")


@pytest.mark.parametrize(
    "case",
    [
        Case(A=[[1, 1], [1, 1 + 2.0**-52]], z=[1, 2]),
        Case(A=[[1, 1], [1, 2], [1, 3]], z=[1, 2, 4], sigma=[1, 1e-40, 1]),
        rescaled(synthetic_case(1), states=-490, rows=-490),
        rescaled(synthetic_case(1), rows=-1000),
    ],
    ids=["nearly singular", "stiff", "tiny states", "tiny rows"],
)
def test_python_flint_takes_over_where_double_double_may_not_be_enough(case):
    found = solve(case)
    assert found.method.startswith("python-flint")
    np.testing.assert_equal(found.outputs, solve(case, "python-flint").outputs)


@pytest.mark.parametrize("dynamics", ["constant", "epoch-state", "general"])
def test_python_flint_solves_only_the_opening_if_nothing_later_is_too_hard(dynamics):
    rows = (2, 0, 2, 2, 2, 2, 2, 2, 2, 2)
    case = synthetic_case(1, n_p=1, n_x=1, rows=rows, dynamics=dynamics, prior="none", correlated=True)
    case = case.replace(A=np.vstack([[1, 1], [1, 1 + 2.0**-52], case.A[2:]]), actual_sigma=2)
    found = solve(case)
    assert found.method.startswith("double-double") and "python-flint for the filter's first" in found.method
    assert_same(case, found.outputs, found.outputs)


def assert_same(case, ours, names):
    true = solve(case, "python-flint").outputs
    norms = ErrorNorms(TrueOutputs(case, true), slice(0, case.n_epochs))
    for name in names:
        assert np.nanmax(norms.entries(name, ours[name]), initial=0) <= 2 * UNIT, name
        np.testing.assert_array_equal(np.isnan(ours[name]), np.isnan(true[name]))


@pytest.mark.parametrize("wanted", ["standard_deviation", "smoothed_standard_deviation"])
@pytest.mark.parametrize(("prior", "row"), [("diagonal", 0), ("diagonal", 2), ("diagonal", 19), ("none", 0)])
def test_a_loss_that_both_precisions_share_is_not_taken_for_agreement(monkeypatch, wanted, prior, row):
    """A row this heavy swamps the other directions, and the epochs beside it then look easy."""
    monkeypatch.setattr("srifcheck.reference.storage.size._MOST_EPOCHS", 0)
    case = synthetic_case(3, n_x=3, rows=(2,) * 12, prior=prior)
    case = case.replace(sigma=np.where(np.arange(24) == row, 1e-60, case.sigma))
    found = answer.confirmed(answer.first_attempt(case, "reference"), frozenset({wanted}))
    assert_same(case, found.outputs, [wanted])


def test_a_numba_that_cannot_compile_it_costs_only_time(monkeypatch):
    monkeypatch.setitem(sys.modules, DoubleDouble.__module__, None)
    monkeypatch.setattr(compiler, "load", compiler.load.__wrapped__)
    with pytest.warns(Caveat, match="numba cannot compile it"):
        assert solve(RICH, cache=False).method.startswith("python-flint")


def test_without_numba_a_long_run_says_what_the_extra_would_save():
    script = """
import sys
sys.modules["numba"] = None
from srifcheck.cases import synthetic
from srifcheck.cases.support import progress as activity
from srifcheck.reference import solve
activity._SETTLING_SECONDS = 0
from srifcheck.reference.solvers.precision import Precise
put = Precise.put
Precise.put = lambda *given: print(*activity.activities()) or put(*given)
print(solve(synthetic.synthetic_case(1), cache=False).method)
"""
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert "'fast' extra" in lines[-2] and "left" in lines[-2]
    assert lines[-1].startswith("python-flint")


@pytest.mark.parametrize("operation", ["__add__", "__sub__", "__mul__", "__truediv__"])
def test_each_operation_keeps_104_bits_of_its_operands(operation):
    def fractions(pairs):
        return [Fraction(high) + Fraction(low) for high, low in pairs.parts.T]

    rng = np.random.default_rng(1)
    a, b = (Pairs.of(rng.uniform(1, 2, 300)) / Pairs.of(rng.uniform(1, 2, 300)) for _ in range(2))
    for x, y, result in zip(fractions(a), fractions(b), fractions(getattr(a, operation)(b)), strict=True):
        true = getattr(x, operation)(y)
        assert abs(result - true) <= Fraction(2) ** -104 * max(x, y, true)
