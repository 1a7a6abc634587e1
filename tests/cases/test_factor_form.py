"""The factor form: its roots are right to the last bit, and a case made from it squares none of them."""

import dataclasses
import re

import mpmath
import numpy as np
import pytest
from agreement import worst_error
from numpy.testing import assert_allclose, assert_array_equal

from srifcheck.cases import Case, FactorForm, InputError
from srifcheck.cases.outputs import OUTPUTS, Index
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.reference import solve

NAN = np.nan
OF_THE_ROWS = {"log_likelihood", *(name for name, output in OUTPUTS.items() if output.index is Index.ROW)}
EYE = np.eye(2)
DYNAMICS = ["constant", "epoch-state", "general"]
THIN = np.array([[1.0, 1.0], [0.0, 1e-12]])  # In float64, THINᵀ THIN is singular.
PRIORS = {
    "dense": synthetic_case(3, n_x=7, prior="dense").R0,
    "negative-diagonal": np.diag([-3.0, 7.0, -1e-90]),
    "thin": np.array([[1, 1, 0.3], [1, 1 + 2.0**-50, 0.3], [0.2, 0.7, 1]]),
    "rows-of-any-size": np.array([[1e-120, -3e-120], [1e120, 0.7e120]]),
    "a-zero-by-cancellation": np.array([[3.0, 1, 1], [1, -3, 0.3], [0, 0, 7]]),
}


def rich(dynamics, rows=(2, 0, 3, 1, 0)):
    features = {"prior": "dense", "noise_mean": True, "correlated": True}
    return synthetic_case(1, n_p=2, n_x=3, n_y=1, rows=rows, dynamics=dynamics, **features)


def rounded(matrix):
    return np.array(matrix.tolist(), dtype=float)


@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_it_is_the_covariance_form_with_roots(dynamics):
    case = rich(dynamics)
    form = case.factor_form()
    squared = case.covariance_form()
    for key in ("x0", "H", "z", "F", "offset"):
        np.testing.assert_equal(getattr(form, key), getattr(squared, key))
    roots = [form.P0_root, *form.R_root, *form.Q_root]
    for root, covariance in zip(roots, [squared.P0, *squared.R, *squared.Q], strict=True):
        assert_allclose(root @ root.T, covariance, atol=1e-14)
        assert root.flags.writeable


@pytest.mark.parametrize("R0", PRIORS.values(), ids=PRIORS)
def test_the_prior_is_rounded_once(R0):
    z0 = np.arange(1.0, len(R0) + 1)
    form = Case(R0=R0, z0=z0).factor_form()
    with mpmath.workprec(4000):
        exact = mpmath.matrix(R0.tolist())
        assert_array_equal(form.P0_root, rounded(mpmath.cholesky(exact.T * exact).T ** -1))
        assert_array_equal(form.x0, rounded(exact**-1 * mpmath.matrix(z0.tolist()))[:, 0])


def test_the_measurement_root_is_rounded_once():
    corr = (1 - 1e-12) ** np.abs(np.subtract.outer(range(5), range(5)))
    sigma = np.array([0.3, 1e-9, 7e5, 1.1, 2.3])
    (root,) = Case(R0=1, z0=0, A=np.ones(5), z=np.ones(5), sigma=sigma, corr=corr).factor_form().R_root
    with mpmath.workprec(500):
        exact = mpmath.diag(sigma.tolist()) * mpmath.cholesky(mpmath.matrix(corr.tolist()))
        assert_array_equal(root, rounded(exact))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"A": EYE, "z": [1, 2]}, "prior is singular"),
        ({"R0": 1, "z0": 0, "A": np.ones(10_001), "z": np.ones(10_001)}, "too many rows"),
    ],
)
@pytest.mark.parametrize("form", [Case.factor_form, Case.covariance_form])
def test_it_declines_what_the_covariance_form_declines(form, keys, message):
    with pytest.raises(NotImplementedError, match=message):
        form(Case(**keys))


@pytest.mark.parametrize("dynamics", DYNAMICS)
@pytest.mark.parametrize("rows", [(2, 0, 3, 1, 0), (1,)])
def test_a_case_built_from_it_has_the_same_answer(dynamics, rows):
    case = rich(dynamics, rows)
    rebuilt = Case.from_form(case.factor_form(), n_y=1)
    # Its rows are whitened, which changes their likelihood and the outputs that follow them.
    outputs = {name: value for name, value in solve(rebuilt).outputs.items() if name not in OF_THE_ROWS}
    assert worst_error(outputs, case) < 1e-14


PLAIN = FactorForm(
    x0=[1, 2],
    P0_root=[[0, 2], [4, 0]],
    H=[EYE, [0, 1]],
    R_root=[[[2, 0], [0, -3]], 5],
    z=[[5, 6], NAN],
    F=[EYE],
    Q_root=[[[4], [0]]],
    offset=[[2, 0]],
)


def test_plain_lists_with_independent_rows_keep_their_numbers():
    case = Case.from_form(PLAIN)
    assert case.R0.tolist() == [[0.5, 0], [0, 0.25]]
    assert case.z0.tolist() == [0.5, 0.5]
    assert case.A.tolist() == EYE.tolist()
    assert case.sigma.tolist() == [2, 3]
    assert case.G.tolist() == [[[4], [0]]]
    assert case.zw.tolist() == [[0.5]]


def test_thin_directions_survive():
    roots = {"P0_root": THIN.T, "R_root": [THIN.T, 5], "Q_root": [THIN.T], "offset": [[0, 0]]}
    case = Case.from_form(dataclasses.replace(PLAIN, **roots))
    assert_allclose(np.linalg.det(case.factor_form().P0_root), 1e-12, rtol=1e-14)
    assert_allclose(case.A, [[1, 0], [-1e12, 1e12]], rtol=1e-15)
    assert_array_equal(case.factor_form().Q_root[0], THIN.T)


def test_a_missing_measurement_leaves_the_others_their_whole_variance():
    form = dataclasses.replace(PLAIN, R_root=[[[1, 0], [3, 4]], 5], z=[[NAN, 10], NAN])
    whitened = Case.from_form(form).information_form()
    assert whitened.A[0].tolist() == [[0, 0.2]]
    assert whitened.z[0].tolist() == [2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x0": []}, "x0: is empty"),
        ({"x0": [NAN, 0]}, "x0: every entry must be finite"),
        ({"P0_root": np.eye(3)}, "P0_root: has shape (3, 3), but (2, 2)"),
        ({"P0_root": 1e-320 * EYE}, "P0_root: too small"),
        ({"R_root": [EYE]}, "R_root: has 1 entries, but 2 epochs of z need 2"),
        ({"R_root": [np.ones((2, 2)), 1]}, "R_root[0]: singular"),
        ({"R_root": [THIN, 1], "z": [[np.inf, 1], 1]}, "z[0]: every entry must be finite"),
        ({"Q_root": [np.eye(3)]}, "Q_root[0]: has shape (3, 3), but 2 × any"),
        ({"offset": [[0, NAN]]}, "offset[0]: every entry must be finite"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Case.from_form(dataclasses.replace(PLAIN, **changes))


def test_only_a_form_is_taken():
    with pytest.raises(InputError, match=r"form: must be .* not dict"):
        Case.from_form(vars(PLAIN))


@pytest.mark.parametrize(
    ("changes", "feature"),
    [
        ({"P0_root": np.ones((2, 2))}, "exact"),
        ({"R_root": [np.diag([1, 0]), 1]}, "exact"),
        ({"offset": [[0, 1]]}, "offset"),
    ],
)
def test_a_form_may_state_a_feature(changes, feature):
    form = dataclasses.replace(PLAIN, **changes)
    case = Case.from_form(form)
    assert case.features == (feature,)
    again = case.covariance_form()
    np.testing.assert_allclose(again.P0, np.dot(form.P0_root, np.transpose(form.P0_root)), atol=1e-15)
    np.testing.assert_allclose(again.offset, form.offset, atol=1e-15)
