"""NIST's linear regression files."""

import re
from fractions import Fraction

import pytest

from srifcheck.cases import InputError
from srifcheck.cases.files import read_case
from srifcheck.cases.files.nist import read_nist

# Made up, in NIST's layout. The data lie on y = 1 + x³.
CUBIC = """NIST/ITL StRD
Dataset Name:  Cubic (Cubic.dat)

Procedure:     Linear Least Squares Regression

Data:          1 Response Variable (y)
               5 Observations

Model:         Polynomial Class
               4 Parameters (B0,B1,...,B4)

               y = B0 + B1*x + ... + B3*(x**3) + e

     Parameter         Estimate                of Estimate

        B0        1.00000000000000         0.000000000000000
        B1        0.000000000000000        0.000000000000000
        B2        0.000000000000000        0.000000000000000
        B3        0.100000000000000E+01    0.100000000000000E-20

     Residual
     Standard Deviation   0.300000000000000E-20

Data:       y          x
          1.001       .1
          1.343       0.7
          0          -1.
          9           2
          28          3
"""


def saved(tmp_path, text):
    (path := tmp_path / "mine.DAT").write_bytes(text.replace("\n", "\r\n").encode())
    return path


@pytest.mark.parametrize("model", ["B1*x + ... +", "B1*x + B2*(x**2)+", "B1*x +\n B2*x**2\n +"])
def test_every_number_is_exact(tmp_path, model):
    fit = read_nist(saved(tmp_path, CUBIC.replace("B1*x + ... +", model)))
    assert (fit.name, fit.parameters) == ("Cubic", ("B0", "B1", "B2", "B3"))
    assert fit.A[1].tolist() == [Fraction(7, 10) ** power for power in range(4)]
    assert (fit.A @ fit.estimates).tolist() == fit.z.tolist()
    assert (fit.deviations[3], fit.residual_deviation) == (Fraction(1, 10**21), Fraction(3, 10**21))


def test_a_case_rounds_each_exact_power_once(tmp_path):
    case = read_case(saved(tmp_path, CUBIC))
    assert case.A[0].tolist() == [1, 0.1, 0.01, 0.001] != [0.1**power for power in range(4)]
    assert (case.name, case.parameters, case.R0.any()) == ("mine", ("B0", "B1", "B2", "B3"), False)


def test_a_model_may_have_several_variables(tmp_path):
    head = CUBIC[: CUBIC.rindex("Data:")].replace("B1*x + ... + B3*(x**3)", "B1*x1 + ... + B3*x3")
    assert read_nist(saved(tmp_path, head + "Data: y x3 x1 x2\n" + "9 3 1 2\n" * 5)).A[0].tolist() == [
        1,
        1,
        2,
        3,
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NIST/ITL StRD", "1 2 3", "must be a NIST StRD linear regression"),
        ("Linear Least", "Nonlinear Least", "Procedure: is 'Nonlinear Least Squares Regression'"),
        ("Procedure:     Linear Least Squares Regression", "Stat Category: Univariate", "is 'Univariate'"),
        ("B1*x +", "exp(B1*x) +", "the term 'exp(B1*x)' is not of the form"),
        ("(x**3)", "(x**5)", "cannot tell which terms lie between B1 and B3"),
        ("(x**3)", "(x**999999)", "beyond the limit"),
        ("+ ... ", "", "Model: has B0, B1, B3, but the certified parameters are B0, B1, B2, B3"),
        ("y          x", "y x1", "Model: uses x, but the columns of the data are y, x1"),
        ("5 Observations", "99999999999 Observations", "beyond the limit"),
        ("          28          3\n", "", "has 4 rows, but the header says 5 observations"),
        ("28          3", "28", "line 29: has 1 values, but the data have 2 columns"),
        ("0.7", "0,7", "line 26: '0,7' is not a number"),
        ("0.7", "1e999999999", "is not a number"),
        ("0.7", "1e200", "too large for float64"),
        (CUBIC[CUBIC.index("     Residual") :], "", "is truncated"),
    ],
)
def test_anything_else_is_refused_with_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=r"mine\.DAT: .*" + re.escape(message)):
        read_case(saved(tmp_path, CUBIC.replace(old, new)))


def test_the_published_files_give_their_certified_residuals(shared_data):
    """A wrong column, power or row would leave residuals far from the certified ones.

    The certified estimates have 15 digits, which for Filip fixes the variance to only about 12.
    """
    fits = [read_nist(path) for path in sorted((shared_data / "nist").glob("*.dat"))]
    assert len(fits) == 11
    for fit in fits:
        variance = sum((fit.z - fit.A @ fit.estimates) ** 2) / (len(fit.z) - len(fit.parameters))
        assert abs(variance - fit.residual_deviation**2) <= 1e-11 * variance, fit.name
