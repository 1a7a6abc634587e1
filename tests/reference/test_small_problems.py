"""Problems that are small enough to solve on paper, against every reference and the NumPy SRIF."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from srifcheck.cases import Case
from srifcheck.implementations import numpy as srif
from srifcheck.reference import solve

CART = {
    "x0": [0, 1],
    "P0": np.eye(2),
    "A": [[1, 0]] * 3,
    "z": [0, 1, 3],
    "epoch": [0, 1, 2],
    "Phi": [[1, 1], [0, 1]],
    "Q": np.diag([0, 1]),
}
PAIR = {"A": [[1], [1]], "z": [1, 3], "corr": [[1, 0.5], [0.5, 1]]}
UNIT_PRIOR = {"x0": [0, 0], "P0": np.eye(2)}

# The cart's innovations are 0, 0 and 1, with the variances 2, 5/2 and 4.
CART_LIKELIHOOD = -(3 * math.log(2 * math.pi) + math.log(2 * 5 / 2 * 4) + 1 / 4) / 2

LAST_VALUES = {
    "correlated rows": (PAIR | {"x0": [0], "P0": [[1]]}, {"estimate": [8 / 7]}),
    "correlated rows with no prior": (PAIR | {"sigma": [1, 2]}, {"estimate": [1]}),
    "cart": (
        CART,
        {
            "predicted_estimate": [2, 1],
            "predicted_covariance": [[3, 2], [2, 13 / 5]],
            "innovation": 1,
            "innovation_variance": 4,
            "gain": [3 / 4, 1 / 2],
            "residual": 1 / 4,
            "smoothed_residual": 1 / 4,
            "log_likelihood": CART_LIKELIHOOD,
        },
    ),
    "schmidt": (
        UNIT_PRIOR | {"n_y": 1, "A": [[1, 1]], "z": [3]},
        {"schmidt_estimate": [1, 0], "schmidt_covariance": [[2 / 3, -1 / 3], [-1 / 3, 1]]},
    ),
    "lag one": (
        UNIT_PRIOR | {"A": [[1, 0]], "z": [1], "epoch": [1], "Phi": CART["Phi"], "Q": np.eye(2)},
        {"smoothed_lag_covariance": [[1 / 4, 1 / 4], [-1 / 4, 3 / 4]]},
    ),
    "known input": (
        CART | {"offset": [0.5, 1]},
        {"estimate": [25 / 8, 51 / 20], "covariance": [[3 / 4, 1 / 2], [1 / 2, 8 / 5]]},
    ),
    "known start": (
        CART | {"P0": np.zeros((2, 2))},
        {"estimate": [5 / 2, 3 / 2], "covariance": [[1 / 2, 1 / 2], [1 / 2, 3 / 2]]},
    ),
    "exact measurements": (CART | {"sigma": 0}, {"estimate": [3, 2], "covariance": [[0, 0], [0, 1]]}),
    "singular transition": (
        CART | {"Phi": [[1, 1], [0, 0]]},
        {"estimate": [29 / 13, 0], "covariance": [[8 / 13, 0], [0, 1]]},
    ),
    # u + 2⁻⁶⁰ v = 1 holds exactly. Solving it for v would cancel every digit.
    "constraint with a tiny coefficient": (
        UNIT_PRIOR | {"A": [[1, 2.0**-60], [0, 1]], "z": [1, 4], "sigma": [0, 1]},
        {"estimate": [1, 2], "covariance": [[0, 0], [0, 1 / 2]]},
    ),
}
SOLVERS = {
    "reference": lambda case: solve(case).outputs,
    "python-flint": lambda case: solve(case, "python-flint").outputs,
    "mpmath": lambda case: solve(case, "mpmath").outputs,
    "numpy": srif.run,
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("problem", LAST_VALUES)
def test_the_last_values_are_those_worked_out_on_paper(problem, solver):
    keys, expected = LAST_VALUES[problem]
    outputs = SOLVERS[solver](Case(**keys))
    for name, value in expected.items():
        assert_allclose(outputs[name][-1], value, rtol=4e-15, atol=2e-15, err_msg=name)


@pytest.mark.parametrize("reference", ["reference", "python-flint", "mpmath"])
def test_what_is_known_exactly_has_a_variance_of_exactly_zero(reference):
    outputs = SOLVERS[reference](Case(**CART, sigma=0))
    assert not outputs["covariance"][:, 0].any()
    assert not outputs["smoothed_covariance"][:2].any()
    assert outputs["smoothed_covariance"][2, 1, 1] == 1
