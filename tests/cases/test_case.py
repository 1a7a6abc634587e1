"""The Case: its normal form, the shapes it accepts, its messages, and its per-epoch forms."""

import copy
import dataclasses
import pickle
import re
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from srifcheck.cases import Case, CovarianceForm, InputError
from srifcheck.cases.synthetic import synthetic_case

NAN, INF, EYE = np.nan, np.inf, np.eye(2)
ROWS = {"A": [[1, 2], [3, 4], [5, 7]], "z": [1, 2, 3]}
MOVING = ROWS | {"epoch": [0, 1, 3]}
GENERAL = MOVING | {"Phi": [[1, 0.5], [0, 1]], "G": [[0.25], [1]], "Rw": 2}
EPOCH_STATE = MOVING | {"n_p": 1, "M": 0.5, "Vp": 3, "Rw": 2}
CORR = np.array([[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]])
DYNAMICS = ["constant", "epoch-state", "general"]


def rich(dynamics, **changes):
    options = {"n_p": 2, "n_x": 3, "n_y": 1, "rows": (2, 0, 3, 1, 0), "prior": "dense", "n_white": 1}
    return synthetic_case(
        1, dynamics=dynamics, **options | {"noise_mean": True, "correlated": True} | changes
    )


def as_matlab(array):
    array = np.atleast_2d(array)
    return array[..., 0] if array.shape[2:] == (1,) else array


def test_defaults():
    case = Case(**ROWS)
    assert (case.n_p, case.n_x, case.n_y, case.n_epochs, case.n, case.q) == (0, 2, 0, 1, 2, 2)
    assert (case.name, case.parameters) == ("unnamed", ("x0", "x1"))
    assert not case.R0.any() and case.z0.tolist() == [0, 0]
    assert case.sigma.tolist() == [1, 1, 1] and case.epoch.tolist() == [0, 0, 0]
    assert case.corr is case.M is case.Phi is case.Rw is None


@pytest.mark.parametrize(
    ("keys", "extra"),
    [
        (ROWS, ""),
        (ROWS | {"Rw": [], "zw": [], "G": [], "Vp": []}, ""),
        (ROWS | {"corr": CORR, "actual_sigma": 2}, "corr actual_sigma"),
        (EPOCH_STATE, "M Vp Rw zw"),
        (GENERAL, "Phi G Rw zw"),
        (MOVING | {"Phi": EYE}, "Phi G Rw zw"),
        (MOVING | {"Phi": EYE, "Q": EYE, "x0": [0, 0], "P0": EYE}, "Phi G Rw zw"),
    ],
)
def test_the_normal_form_has_these_keys_and_is_a_fixed_point(keys, extra):
    case = Case(**keys)
    assert set(case.arrays()) == set(f"n_p n_x n_y n_epochs R0 z0 A z sigma epoch {extra}".split())
    assert Case(**case.arrays()).checksum == case.checksum


@pytest.mark.parametrize("clone", [lambda case: case, copy.deepcopy, lambda c: pickle.loads(pickle.dumps(c))])
def test_nothing_can_change_a_case(clone):
    case = clone(Case(**GENERAL))
    with pytest.raises(AttributeError, match="immutable"):
        case.z = 0
    with pytest.raises(AttributeError, match="immutable"):
        del case.z
    with pytest.raises(ValueError, match="read-only"):
        case.Phi[0, 0, 0] = 9
    with pytest.raises(ValueError, match="WRITEABLE"):
        case.A.setflags(write=True)
    assert case.checksum == Case(**GENERAL).checksum


def test_a_case_shares_no_memory_with_what_goes_in_or_comes_out():
    given = rich("general").arrays()
    case = Case(**given)
    forms = [*vars(case.information_form()).values(), *vars(case.covariance_form()).values()]
    for value in (*given.values(), *case.arrays().values(), *forms):
        for array in value if isinstance(value, list) else [value]:
            if np.ndim(array):
                array[...] = 7
    assert case.checksum == rich("general").checksum


def test_the_checksum_sees_every_number_and_no_label():
    case = rich("general", correlated=False, actual=True)
    assert (
        case.replace(name="b", description="c", tier="d", parameters=list("uvwxyz")).checksum == case.checksum
    )
    for key, array in case.arrays().items():
        if array.dtype == float:
            array.flat[0] = np.nextafter(array.flat[0], INF)
            assert case.replace(**{key: array}).checksum != case.checksum, key
    assert Case(A=[[1, -0.0]], z=1).checksum == Case(A=[[1, 0]], z=1).checksum


def test_replace_removes_a_key_given_as_none():
    assert Case(**ROWS, corr=CORR).replace(corr=None).checksum == Case(**ROWS).checksum


def test_a_time_invariant_array_is_given_once():
    general, epoch_state = Case(**GENERAL, zw=5), Case(**EPOCH_STATE, n_epochs=6)
    assert general.Phi.tolist() == [[[1, 0.5], [0, 1]]] * 3 and general.G.tolist() == [[[0.25], [1]]] * 3
    assert general.Rw.tolist() == [[2]] * 3 and general.zw.tolist() == [[5]] * 3
    assert epoch_state.M.tolist() == [[0.5]] * 5 and epoch_state.Vp.tolist() == [[[3]]] * 5


def test_the_dynamics_set_the_number_of_epochs():
    assert Case(**ROWS, epoch=0, Phi=[EYE] * 4).n_epochs == 5
    assert Case(**ROWS, epoch=0, Phi=[EYE]).n_epochs == 2


@pytest.mark.parametrize("dynamics", DYNAMICS)
@pytest.mark.parametrize(("n_p", "n_x", "n_y"), [(1, 0, 0), (0, 1, 0), (1, 1, 1), (1, 3, 0), (3, 1, 0)])
@pytest.mark.parametrize("rows", [(1,), (1, 0), (2, 1, 0, 1, 1, 1, 1)])
@pytest.mark.parametrize("reshape", [np.squeeze, as_matlab, lambda a: np.asarray(a)[..., None]])
def test_singleton_dimensions_may_be_dropped_or_added(dynamics, n_p, n_x, n_y, rows, reshape):
    case = rich(dynamics, n_p=n_p, n_x=n_x, n_y=n_y, rows=rows, n_w=1, actual=True)
    keys = {key: reshape(value) for key, value in case.arrays().items()}
    if case.n == 1 and reshape is np.squeeze:
        keys["n_w"] = 1  # A bare vector could also be many inputs to the one state.
    assert Case(**keys).checksum == case.checksum


def test_n_w_settles_an_ambiguous_noise_input():
    keys = ROWS | {"n_p": 0, "n_x": 2, "n_y": 0, "n_epochs": 3, "epoch": 0}
    keys |= {"Phi": EYE, "G": [[1, 2], [3, 4]], "Rw": [5, 6]}
    with pytest.raises(InputError, match=r"G: .* ambiguous.*n_w"):
        Case(**keys)
    assert Case(**keys, n_w=1).G.tolist() == [[[1], [2]], [[3], [4]]]
    assert Case(**keys, n_w=2).G.tolist() == [[[1, 2], [3, 4]]] * 2


def test_rows_are_sorted_and_missing_ones_leave_with_their_correlations():
    case = Case(
        A=[[1], [2], [NAN], [4], [5]],
        z=[10, 20, None, 40, 50],
        sigma=[1, 2, NAN, 4, 5],
        actual_sigma=[6, 7, 0, 8, 9],
        epoch=[2, 0, 2, 0, 2],
        n_epochs=3,
        corr=[CORR[0], [1, 0.5, 0], CORR[1], [0.5, 1, 0], CORR[2]],
    )
    assert case.A.tolist() == [[2], [4], [1], [5]] and case.z.tolist() == [20, 40, 10, 50]
    assert case.sigma.tolist() == [2, 4, 1, 5] and case.actual_sigma.tolist() == [7, 8, 6, 9]
    assert case.corr.tolist() == [[1, 0.5], [0.5, 1], [1, 0.2], [0.2, 1]]
    assert [case.rows(j) for j in range(3)] == [slice(0, 2), slice(2, 2), slice(2, 4)]


def test_a_missing_last_measurement_keeps_its_epoch():
    case = Case(A=[1, 1], z=np.ma.array([1, 2], mask=[False, True]), epoch=[0, 1])
    assert (case.n_epochs, case.z.tolist()) == (2, [1])


def test_a_prior_alone_is_a_case():
    assert Case(R0=EYE, z0=[1, 2]).A.shape == (0, 2)


@pytest.mark.parametrize("scale", [[1, 1, 1], [1e-100, 1, 1e100]])
def test_a_prior_covariance_becomes_its_information_root(scale):
    scale = np.array(scale)
    case = Case(x0=[1, 2, 3] * scale, P0=CORR * np.outer(scale, scale))
    R = case.R0 * scale
    assert_array_equal(R, np.triu(R))
    assert_allclose(R.T @ R @ CORR, np.eye(3), atol=1e-15)
    assert_allclose(case.z0, R @ [1, 2, 3], rtol=1e-15)


@pytest.mark.parametrize("rank", [0, 1, 2, 3])
@pytest.mark.parametrize("scale", [[1, 1, 1], [1e-100, 1, 1e100]])
def test_q_becomes_as_many_noise_inputs_as_its_rank(rank, scale):
    root = np.random.default_rng(rank).normal(size=(3, rank))
    case = Case(
        A=np.eye(3), z=[1, 2, 3], epoch=[0, 1, 2], Phi=np.eye(3), Q=root @ root.T * np.outer(scale, scale)
    )
    assert case.G.shape == (2, 3, rank) and (case.Rw == 1).all()
    G = case.G[1] / np.array(scale)[:, None]
    assert_allclose(G @ G.T, root @ root.T, atol=4e-15)


def test_q_may_change_rank_between_steps():
    case = Case(**MOVING, Phi=EYE, Q=[np.diag([4, 9]), np.diag([0, 16]), 0 * EYE])
    assert (case.G @ case.G.transpose(0, 2, 1)).tolist() == [
        [[4, 0], [0, 9]],
        [[0, 0], [0, 16]],
        [[0, 0]] * 2,
    ]


def test_phi_is_not_called_singular_for_its_units_or_its_condition():
    for Phi in ([[1, 1e200], [0, 1]], [[1, 1], [1, 1 + 2**-52]]):
        assert Case(**MOVING, Phi=Phi).Phi[0].tolist() == Phi


@pytest.mark.parametrize(("R0", "has"), [(EYE, True), ([[0, 0], [0, 1]], True), ([[1, 1], [0, 0]], False)])
def test_y_has_a_prior_only_if_the_prior_alone_bounds_it(R0, has):
    assert Case(**ROWS, n_y=1, R0=R0, z0=[0, 0]).has_y_prior == has


MISTAKES = [
    ({}, "A, z: missing"),
    (ROWS | {"sigmas": 1}, "sigmas: unknown key; did you mean 'sigma'?"),
    (ROWS | {"PHI": 1}, "did you mean 'Phi'?"),
    (ROWS | {"kkkk": 1}, "kkkk: unknown key; keys: n_p"),
    ({"A": [[1]]}, "z: missing, but A needs it"),
    ({"z": [1]}, "A: missing, but z needs it"),
    (ROWS | {"R0": EYE}, "z0: missing, but R0 needs it"),
    (ROWS | {"x0": [0, 0]}, "P0: missing, but x0 needs it"),
    (ROWS | {"Rw": 1}, "M or G: missing, but Rw needs it"),
    (GENERAL | {"Rw": None}, "Rw: missing, but G needs it"),
    ({"A": [[1]], "z": [1], "n_p": 1, "M": 0.5, "Q": 1}, "Q goes with Phi; with M, give Rw"),
    (EPOCH_STATE | {"Vp": None}, "Vp: missing, but M needs it"),
    (EPOCH_STATE | {"Rw": None}, "Rw: missing, but M needs it"),
    (ROWS | {"R0": EYE, "P0": EYE}, "R0, P0: these belong to two forms"),
    (GENERAL | {"M": 1}, "Phi, M: these belong to two forms"),
    (GENERAL | {"Q": EYE}, "Q, Rw: these belong to two forms"),
    (ROWS | {"A": [[1, 2], [3]]}, "A: its rows differ in length"),
    (ROWS | {"z": [1, 2, 3j]}, "z: holds complex numbers"),
    (ROWS | {"z": [1, "2", 3]}, "z: holds the text '2'"),
    (ROWS | {"z": [None, "n/a", 3]}, "z: holds the text 'n/a'"),
    (ROWS | {"z": [1, 2, 10**400]}, "z: holds something other than float64 numbers"),
    (ROWS | {"z": {"a": 1}}, "z: holds something other than float64 numbers"),
    (ROWS | {"sigma": [1, 2]}, "sigma: has shape (2,), but (3,) is needed"),
    (ROWS | {"A": np.ones((2, 3))}, "it looks transposed"),
    (MOVING | {"Phi": np.ones((2, 2, 3))}, "the epoch comes first"),
    (MOVING | {"Phi": [EYE] * 3, "n_epochs": 5}, "Phi: has shape (3, 2, 2), but (4, 2, 2) is needed"),
    (ROWS | {"n_x": 3}, "A: has shape (3, 2), but (3, 3) is needed"),
    (ROWS | {"n_x": 1.5}, "n_x: must be one whole number, 0 or more, not 1.5"),
    (ROWS | {"n_y": -1}, "n_y: must be one whole number"),
    (ROWS | {"n_y": INF}, "n_y: must be one whole number"),
    (ROWS | {"n_p": [1, 1]}, "not an array of shape (2,)"),
    (ROWS | {"n_p": 2, "n_y": 1}, "n_p, n_y: they add up to 3"),
    (ROWS | {"n_x": 0}, "the case has no state"),
    (ROWS | {"n_epochs": 0}, "n_epochs: must be at least 1"),
    (EPOCH_STATE | {"n_p": None}, "n_p: is 0 or absent, but M is not empty"),
    (MOVING | {"n_epochs": 3}, "epoch: entry [2] is 3; out of range: epochs run from 0 to 2"),
    (ROWS | {"epoch": [0, -1, 0]}, "epoch: entry [1] is -1; out of range"),
    (ROWS | {"epoch": [0, INF, 0]}, "epoch: entry [1] is inf; out of range"),
    (ROWS | {"epoch": [0, 0.5, 1]}, "epoch: entry [1] is 0.5; epochs are whole numbers"),
    (ROWS | {"epoch": [2, 1, 0], "z": [INF, 1, 1]}, "z: entry [0] is inf; every entry must be finite"),
    (ROWS | {"A": [[1, 2], [3, NAN], [5, 6]]}, "A: entry [1, 1] is nan"),
    (GENERAL | {"zw": INF}, "zw: entry [0, 0] is inf"),
    (ROWS | {"sigma": [1, -1, 1]}, "sigma: entry [1] is -1; a standard deviation must be positive"),
    (ROWS | {"sigma": 0}, "sigma: the exact row 2 (epoch 0) contradicts the exact rows 0, 1"),
    (ROWS | {"actual_sigma": -1}, "actual_sigma: entry [0] is -1"),
    (GENERAL | {"Rw": -1}, "Rw: entry [0, 0] is -1; it is a diagonal of 1/σ"),
    (GENERAL | {"actual_Rw": -1}, "actual_Rw: entry [0, 0] is -1"),
    (ROWS | {"corr": CORR[:, :2]}, "corr (epoch 0): has 2 columns, but the epoch has 3 rows"),
    (MOVING | {"corr": CORR}, "the columns beyond the epoch's 1 rows must be zero"),
    (ROWS | {"corr": 2 * CORR}, "a row's correlation with itself must be 1"),
    (ROWS | {"corr": np.triu(CORR)}, "corr (epoch 0): not symmetric: [0, 1] is 0.1 and [1, 0] is 0.0"),
    (ROWS | {"corr": np.ones((3, 3))}, "corr (epoch 0): not positive definite"),
    (ROWS | {"corr": CORR * NAN}, "corr (epoch 0): entry [0, 0] is nan"),
    ({"x0": [0, 0], "P0": [[1, 2], [2, 1]]}, "P0: not positive semidefinite"),
    ({"x0": [0, 0], "P0": [[1, 0], [0, -1]]}, "P0: has a negative variance, at row 1"),
    ({"x0": [0, 0], "P0": [[1, 0.5], [0, 1]]}, "P0: not symmetric"),
    ({"x0": 1e300, "P0": 1e-300}, "x0 over its standard deviation overflows"),
    ({"R0": EYE, "z0": [0, 0], "actual_R0": [[1, 0], [0, 0]]}, "actual_R0: singular"),
    (MOVING | {"Phi": 2 * EYE, "n_y": 1}, "Phi: entry [0, 1, 1] is 2; y is constant"),
    (GENERAL | {"n_y": 1}, "G: entry [0, 1, 0] is 1; y is constant"),
    (MOVING | {"Phi": EYE, "Q": EYE, "n_y": 1}, "Q: entry [0, 1, 1] is 1; y is constant"),
    (MOVING | {"Phi": EYE, "Q": -EYE}, "Q (step 0): has a negative variance"),
    (MOVING | {"Phi": EYE, "Q": [[1, 2], [2, 1]]}, "Q (step 0): not positive semidefinite"),
    (MOVING | {"Phi": EYE, "Q": [[0, 1], [1, 0]]}, "Q (step 0): not positive semidefinite"),
    (ROWS | {"name": 3}, "name: must be text"),
    (ROWS | {"parameters": ["a"]}, "parameters: must be a list of 2 different names"),
    (ROWS | {"parameters": ["a", "a"]}, "parameters: must be a list of 2 different names"),
    (ROWS | {"parameters": "ab"}, "parameters: must be a list of 2 different names"),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("keys", "message"), MISTAKES, ids=[message for _, message in MISTAKES])
def test_a_mistake_is_named(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Case(**keys)


@pytest.mark.parametrize(
    "keys",
    [
        ROWS | {"n_x": 10**6},
        ROWS | {"n_y": 1e300},
        GENERAL | {"n_epochs": 10**12},
        GENERAL | {"epoch": [0, 1, 1e18]},
        GENERAL | {"n_w": 10**9},
        GENERAL | {"n_epochs": 10**6, "G": np.ones((2, 1000)), "Rw": np.ones(1000)},
        {"A": np.ones((1, 2001)), "z": 1},
        {"A": np.ones((1, 2000)), "z": 1, "n_epochs": 26},
        {"A": np.broadcast_to(1.0, (10**6, 10**3)), "z": 1},
        {"A": 1, "z": np.broadcast_to(1.0, 5 * 10**7)},
    ],
)
def test_a_size_beyond_the_limits_is_refused_before_it_is_allocated(keys):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="beyond the limit of") as refusal:
            Case(**keys)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()
    assert len(str(refusal.value)) < 200


def test_both_forms_of_a_small_case_by_hand():
    keys = {"R0": 2 * EYE, "z0": [2, 6], "sigma": [2, 4, 8], "epoch": [0, 0, 2], "n_epochs": 3, "zw": 3}
    case = Case(**EPOCH_STATE | keys, corr=[[1, 0.6], [0.6, 1], [1, 0]])
    information, covariance = case.information_form(), case.covariance_form()
    assert_allclose(information.A[0], [[0.5, 1], [0.45 / 0.8, 0.4 / 0.8]])
    assert_allclose(information.z[0], [0.5, 0.2 / 0.8])
    assert information.A[1].shape == covariance.H[1].shape == (0, 2) and covariance.R[1].shape == (0, 0)
    assert information.Phi[1].tolist() == covariance.F[1].tolist() == [[0.5, 0], [3, 1]]
    assert [part[1].tolist() for part in (information.G, information.Rw, information.zw)] == [
        [[1], [0]],
        [2],
        [3],
    ]
    assert covariance.x0.tolist() == [1, 3] and covariance.P0.tolist() == [[0.25, 0], [0, 0.25]]
    assert covariance.R[0].tolist() == [[4, 4.8], [4.8, 16]] and covariance.z[2].tolist() == [3]
    assert covariance.Q[1].tolist() == [[0.25, 0], [0, 0]] and covariance.offset[1].tolist() == [1.5, 0]


def test_a_singular_prior_has_no_covariance_form():
    with pytest.raises(NotImplementedError, match="prior is singular"):
        Case(**ROWS).covariance_form()


@pytest.mark.parametrize("dynamics", DYNAMICS)
@pytest.mark.parametrize("rows", [(2, 0, 3, 1, 0), (1,)])
@pytest.mark.parametrize("method", ["information_form", "covariance_form"])
def test_a_case_built_from_a_form_has_that_form(dynamics, rows, method):
    form = getattr(rich(dynamics, n_white=0, rows=rows), method)()
    rebuilt = Case.from_form(form, name="again", n_y=1)
    assert (rebuilt.name, rebuilt.n_y) == ("again", 1)
    fields = vars(getattr(rebuilt, method)())
    assert fields.pop("active") is None
    for key, value in fields.items():
        for mine, given in zip(value, getattr(form, key), strict=True):
            assert_allclose(mine, given, atol=1e-14, err_msg=key)


PLAIN_LISTS = CovarianceForm(
    x0=[0, 0],
    P0=EYE,
    H=[[1, 0], [0, 1]],
    R=[4, 9],
    z=[5, NAN],
    F=[EYE],
    Q=[[[1, 0], [0, 0]]],
    offset=[[2, 0]],
)


def test_a_form_may_be_plain_lists_with_a_missing_measurement():
    case = Case.from_form(PLAIN_LISTS)
    assert (case.n_epochs, case.z.tolist(), case.sigma.tolist(), case.zw.tolist()) == (2, [5], [2], [[2]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"F": [EYE, EYE]}, "F: has 2 entries, but 2 epochs of z need 1"),
        ({"z": []}, "z: has no entries"),
        ({"H": [[1, 0], [0, 1, 2]]}, "H[1]: has shape (3,), but (1, 2) is needed"),
        ({"F": [np.eye(3)]}, "F[0]: has shape (3, 3)"),
        ({"F": EYE[:1] * NAN}, "F[0]: has shape (2,)"),
        ({"R": [4, INF]}, "R[1]: every entry must be finite"),
        ({"R": [-4, 9]}, "R[0]: "),
        ({"R": 4}, "R: must be a list"),
        ({"Q": [-EYE]}, "Q[0]: has a negative variance"),
        ({"offset": [[0, NAN]]}, "offset[0]: every entry must be finite"),
    ],
)
def test_a_mistake_in_a_form_is_named(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Case.from_form(dataclasses.replace(PLAIN_LISTS, **changes))


def test_a_form_may_hold_an_exact_row_and_an_offset_that_no_noise_carries():
    case = Case.from_form(dataclasses.replace(PLAIN_LISTS, R=[0, 9], offset=[[2, 1]]))
    assert set(case.features) == {"exact", "offset"}
    assert case.covariance_form().offset[0].tolist() == [2, 1]
