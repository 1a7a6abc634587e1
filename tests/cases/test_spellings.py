"""H, F, R, time, and Q beside G."""

import re

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from srifcheck.cases import Case, InputError
from srifcheck.cases.files import read_case
from srifcheck.cases.files.form_files import write_form
from srifcheck.cases.files.formats import FORMATS
from srifcheck.cases.synthetic import synthetic_case

pytestmark = pytest.mark.filterwarnings("error")

EYE = np.eye(2)
NAN = np.nan
H = np.arange(12.0).reshape(6, 2)
PAIRS = {"z": np.arange(6.0), "epoch": [0, 0, 1, 1, 2, 2]}
BLOCKS = np.array([[[4, 1], [1, 16]], [[1, -1], [-1, 4]], [[64, 0], [0, 1]]])
OF_BLOCKS = {
    "sigma": [2, 4, 1, 2, 8, 1],
    "corr": [[1, 1 / 8], [1 / 8, 1], [1, -0.5], [-0.5, 1], [1, 0], [0, 1]],
}
STEPS = PAIRS | {"A": H, "Phi": EYE}


def test_h_f_and_time():
    keys = {"z": np.arange(6.0), "Q": EYE}
    case = Case(**keys, H=H, F=[[1, 2], [0, 1]], time=[60.5, -3, 60.5, 1e9, -3, 1e9])
    assert case.checksum == Case(**keys, A=H, Phi=[[1, 2], [0, 1]], epoch=[1, 0, 1, 2, 0, 2]).checksum


def test_the_time_of_a_missing_measurement_is_an_epoch():
    assert Case(H=[1, 1, 1], z=[1, NAN, 3], time=[5, 10, 15]).epoch.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("R", "meant"),
    [
        (0.25, {"sigma": 0.5}),
        ([1, 4, 9, 16, 0, 36], {"sigma": [1, 2, 3, 4, 0, 6]}),
        (np.diag([4, 9]), {"sigma": [2, 3] * 3}),
        (BLOCKS[0], {"sigma": [2, 4] * 3, "corr": [[1, 1 / 8], [1 / 8, 1]] * 3}),
        (BLOCKS[:1], {"sigma": [2, 4] * 3, "corr": [[1, 1 / 8], [1 / 8, 1]] * 3}),
        (BLOCKS, OF_BLOCKS),
        (block_diag(*BLOCKS), OF_BLOCKS),
        (np.vstack(BLOCKS), OF_BLOCKS),
        (np.pad(np.vstack(BLOCKS), ((0, 0), (0, 4))), OF_BLOCKS),
    ],
)
def test_each_layout_of_r(R, meant):
    assert Case(**PAIRS, H=H, R=R).checksum == Case(**PAIRS, A=H, **meant).checksum


def test_r_follows_the_rows_of_the_file():
    order = [4, 0, 2, 1, 5, 3]
    keys = {"H": H[order], "z": PAIRS["z"][order], "epoch": np.array(PAIRS["epoch"])[order]}
    for R in (BLOCKS, np.vstack(BLOCKS)[order], block_diag(*BLOCKS)[np.ix_(order, order)]):
        assert Case(**keys, R=R).checksum == Case(**PAIRS, A=H, **OF_BLOCKS).checksum


def test_a_vector_goes_by_row_and_three_axes_by_epoch():
    keys = {"H": [1, 1, 1], "z": [1, 2, 3], "epoch": [2, 1, 0]}
    assert Case(**keys, R=[1, 4, 9]).sigma.tolist() == [3, 2, 1]
    for shape in ((3, 1, 1), (1, 1, 3)):
        assert Case(**keys, R=np.reshape([1, 4, 9], shape)).sigma.tolist() == [1, 2, 3]


def test_what_r_says_of_a_missing_row_does_not_count():
    R = BLOCKS.astype(float)
    R[0, 0] = R[0, :, 0] = NAN
    keys = PAIRS | {"z": [NAN, 1, 2, 3, 4, 5]}
    assert Case(**keys, H=H, R=R).checksum == Case(**keys, A=H, **OF_BLOCKS).checksum


@pytest.mark.parametrize("scale", [1, 1e-150, 1e150])
def test_r_is_rounded_once(scale):
    root = np.random.default_rng(0).normal(size=(6, 6)) * scale
    R = root @ root.T
    case = Case(H=H, z=PAIRS["z"], R=R)
    with mpmath.workprec(300):
        sigma = [mpmath.sqrt(variance) for variance in np.diag(R)]
        assert case.sigma.tolist() == list(map(float, sigma))
        assert case.corr.tolist() == [
            [float(R[i, k] / sigma[i] / sigma[k]) for k in range(6)] for i in range(6)
        ]


def test_independent_inputs_keep_their_columns_of_g():
    G = [[0.1, 0.7, 5], [0.3, 0.9, 6]]
    case = Case(**STEPS, G=G, Q=np.diag([0.01, 3, 0]))
    with mpmath.workprec(300):
        assert case.Rw.tolist() == [[10, float(1 / mpmath.sqrt(3)), 1]] * 2
    assert case.G.tolist() == [[[0.1, 0.7, 0], [0.3, 0.9, 0]]] * 2


def test_a_variance_for_each_step():
    assert Case(**STEPS, G=[[0.5], [1]], Q=[4, 16]).Rw.tolist() == [[0.5], [0.25]]


def test_g_times_the_root_of_q_is_rounded_once():
    G = [[1, -1], [0.3, 0.7]]
    near = 3 - 2**-30
    case = Case(**STEPS, G=G, Q=[[3, near], [near, 3]])
    with mpmath.workprec(300):
        exact = mpmath.matrix(G) * mpmath.cholesky(mpmath.matrix([[3, near], [near, 3]]))
    assert case.G[1].tolist() == np.array(exact.tolist(), float).tolist()
    assert case.features == () and (case.Rw == 1).all()


def test_a_singular_q_beside_g_leaves_exact_zeros():
    case = Case(**STEPS, G=[[3, -1], [1, 0]], Q=[[2, 6], [6, 18]])
    assert case.G[0].tolist() == [[0, 0], [2**0.5, 0]]


MISTAKES = [
    ({"A": H}, "H, A: these are two names"),
    ({"F": EYE, "Phi": EYE}, "F, Phi: these are two names"),
    ({"time": 1}, "time, epoch: these are two names"),
    ({"H": None, "A": H, "R": 1}, "R: is the measurement covariance only beside H"),
    ({"R": 1, "sigma": 1}, "R, sigma: these belong to two forms"),
    ({"z": None}, "z: missing, but H needs it"),
    ({"H": EYE[:1], "x0": [0, 0], "P0": EYE}, "one row of H for each entry of the vector z"),
    ({"F": np.eye(3)}, "F: has shape (3, 3)"),
    ({"epoch": None, "time": [0, 1, 2]}, "time: has shape (3,), but (6,) is needed"),
    ({"epoch": None, "time": [0, NAN, 1, 1, 2, 2]}, "time: entry [1] is nan"),
    ({"epoch": None, "time": np.arange(6), "n_epochs": 3}, "time, counted in epochs: entry [3] is 3; out of"),
    ({"R": -1}, "entry [0] is -1; a variance is finite, and positive or 0"),
    ({"R": [1, 2]}, "R: has shape (2,), but 6 rows, with up to 2 in an epoch, need"),
    ({"R": [1, 2, 3]}, "R: has shape (3,)"),
    ({"R": EYE, "epoch": [0, 0, 1, 1, 2, 3]}, "R: has shape (2, 2)"),
    ({"R": np.eye(6) + 0.1}, "R: entry [0, 2] is 0.1; those two rows are of different epochs"),
    ({"R": np.ones((6, 3))}, "R (epoch 0): the columns beyond the epoch's 2 rows must be zero"),
    ({"R": [[1, 0.5], [0, 1]]}, "R (epoch 0): entry [0, 1] is 0.5; the matrix is not symmetric"),
    ({"R": [[0, 1], [1, 1]]}, "too large for its two variances"),
    ({"R": [[1, NAN], [NAN, 1]]}, "every entry must be finite"),
    ({"R": np.ones((2, 2))}, "R, as correlations (epoch 0): not positive definite"),
    ({"F": EYE, "G": [[1], [2]], "Q": EYE}, "beside G, Q is the covariance of its n_w inputs"),
    ({"F": EYE, "G": EYE, "Q": 1}, "Q: has shape ()"),
    ({"F": EYE, "G": [[1], [2]], "Q": -1}, "Q (step 0): has a negative variance"),
    ({"F": EYE, "G": EYE, "Q": [[1, 2], [2, 1]]}, "Q (step 0): not positive semidefinite"),
]


@pytest.mark.parametrize(("changes", "message"), MISTAKES, ids=[message for _, message in MISTAKES])
def test_a_mistake_is_named_in_the_users_spelling(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Case(**PAIRS | {"H": H} | changes)


def test_two_readings_of_r_that_differ_are_refused():
    # As m×m the middle row has variance 0. As a table it has variance 4, and the missing row's column is 0.
    keys = {"H": [1, 1, 1], "z": [NAN, 2, NAN], "epoch": [0, 1, 2]}
    with pytest.raises(InputError, match=r"R: its shape \(3, 3\) is ambiguous"):
        Case(**keys, R=[[1, 0, 0], [4, 0, 0], [1, 0, 0]])


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("rows", [(0, 2, 1), (1, 1, 1), (3,), (0, 0), (2, 0, 3, 1)])
def test_an_exported_covariance_form_is_read(tmp_path, suffix, rows):
    options = {"n_p": 0, "n_x": 2, "n_y": 0, "correlated": True, "noise_mean": True}
    case = synthetic_case(0, rows=rows, dynamics="general", **options)
    write_form(case, "covariance", tmp_path / f"case{suffix}")
    found = read_case(tmp_path / f"case{suffix}").covariance_form()
    for key in ("x0", "P0", "H", "R", "z", "F", "Q", "offset"):
        for mine, given in zip(getattr(found, key), getattr(case.covariance_form(), key), strict=True):
            assert_allclose(mine, given, atol=1e-14, err_msg=key)
