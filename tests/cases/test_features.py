"""Cases of format 2: what counts as a feature, what is refused, and their files and forms."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from agreement import worst_error
from hypothesis import given, settings
from numpy.testing import assert_array_equal

from srifcheck.cases import Case, InputError, library
from srifcheck.cases.files import read_case, write_case
from srifcheck.cases.model.features import FEATURES
from srifcheck.cases.strategies import cases, random_case
from srifcheck.reference import solve

FIXTURES = Path(__file__).parents[1] / "fixtures"
SUFFIXES = [".npz", ".json", ".mat", ".txt"]
WITH_FEATURES = [name for name in library.names() if library.load(name).features]
PLAIN = {
    "x0": [0, 1],
    "P0": np.eye(2),
    "A": [[1, 0], [1, 0], [0, 1], [1, 0]],
    "z": [0, 1, 2, 3],
    "epoch": [0, 1, 1, 3],
    "Phi": [[1, 1], [0, 1]],
    "G": np.eye(2),
    "Rw": [1, 2],
}
NO_PRIOR = {"x0": None, "P0": None}
CORRELATED = [[1, 0], [1, 0.5], [0.5, 1], [1, 0]]
SECOND_LEAVES = [[1, 1], [1, 1], [1, 0], [1, 0]]
SECOND_RETURNS = [[1, 1], [1, 1], [1, 0], [1, 1]]


def changed(**keys):
    return Case(**{key: value for key, value in (PLAIN | keys).items() if value is not None})


@pytest.mark.parametrize(
    ("keys", "features"),
    [
        ({"offset": [0, 1]}, {"offset"}),
        ({"sigma": [1, 0, 1, 1]}, {"exact"}),
        ({"P0": np.ones((2, 2))}, {"exact"}),
        ({"Phi": [[1, 1], [2, 2]]}, {"singular-transition"}),
        ({"Phi": [[1, 1], [0, 0]], "G": [[1], [0]], "Rw": 1}, {"singular-transition", "exact"}),
        ({"active": SECOND_LEAVES}, {"changing-states"}),
        ({"Rw": [[1, 0], [1, 2], [1, 2]]}, {"changing-states"}),
        ({"Rw": [[[1, 1], [0, 2]]]}, {"full-Rw"}),
        ({"actual_Rw": [[[1, 1], [0, 2]]]}, {"full-Rw"}),
        ({"actual_corr": CORRELATED}, {"actual-correlations"}),
    ],
)
def test_a_case_has_the_features_that_its_keys_need(tmp_path, keys, features):
    case = changed(**keys)
    write_case(case, tmp_path / "a.json")
    assert set(case.features) == features
    assert json.loads((tmp_path / "a.json").read_text())["format_version"] == 2


@pytest.mark.parametrize(
    "keys",
    [{"offset": [0, 0]}, {"active": np.ones((4, 2))}, {"Rw": [np.diag([1, 2])]}],
    ids=lambda keys: next(iter(keys)),
)
def test_a_key_that_says_nothing_new_leaves_the_case_in_format_1(tmp_path, keys):
    write_case(changed(**keys), tmp_path / "a.json")
    write_case(changed(), tmp_path / "b.json")
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()
    assert json.loads((tmp_path / "a.json").read_text())["format_version"] == 1


def test_a_released_file_is_written_again_as_it_was(tmp_path):
    released = FIXTURES / "v1-epoch-state.txt"
    write_case(read_case(released), tmp_path / "again.txt")
    assert (tmp_path / "again.txt").read_bytes() == released.read_bytes()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"offset": [1, 2, 3]}, "offset: has shape (3,)"),
        ({"offset": [1, np.nan]}, "offset: "),
        ({"n_y": 1, "G": [[1], [0]], "Rw": 1, "offset": [0, 1]}, "y is constant"),
        ({"sigma": [1, -1, 1, 1]}, "a standard deviation must be positive, or 0"),
        ({"sigma": [1, 0, 1, 1], "actual_sigma": 1}, "it must be 0 on the exact rows"),
        ({"actual_sigma": [1, 0, 1, 1]}, "it must be 0 on the exact rows"),
        ({"P0": [[1, 2], [2, 1]]}, "P0: "),
        ({"P0": np.ones((2, 2)), "actual_R0": np.eye(2)}, "actual_R0: cannot go with"),
        (
            NO_PRIOR | {"z0": [0, 0], "R0": np.eye(2), "sigma0": [1, 0.5]},
            "it is 0 for a row of R0 that holds exactly",
        ),
        (
            NO_PRIOR | {"z0": [0, 0], "R0": np.ones((2, 2)), "sigma0": [1, 0]},
            "sigma0: needs a nonsingular R0",
        ),
        ({"active": np.full((4, 2), 2)}, "it is 1 where a slot holds a state"),
        ({"active": [[1, 1], [1, 1], [0, 0], [1, 1]]}, "active: no slot is active at epoch 2"),
        ({"active": [[1, 1], [1, 0], [1, 0], [1, 0]]}, "that slot is not active at this row's epoch"),
        ({"active": SECOND_LEAVES, "n_y": 1, "G": [[1], [0]], "Rw": 1}, "y is always active"),
        (
            {"active": SECOND_RETURNS, "G": [[1], [0]], "Rw": 1},
            "active: a state enters slot 1 at epoch 3, but step 2 does not say",
        ),
        ({"Rw": [1, 0], "zw": [0, 1]}, "its Rw is 0, so it has no mean"),
        ({"Rw": [1, -1]}, "it must be positive, or 0"),
        ({"Rw": [[1, 1], [0, 2]]}, "Rw: with two axes it is a diagonal of 1/σ for each step"),
        ({"Rw": [[[1, 2], [2, 4]]]}, "Rw: singular at step 0"),
        ({"actual_Rw": [1, 0]}, "it can be 0 only where Rw is"),
        ({"actual_corr": [[1, 0], [1, 1], [1, 1], [1, 0]]}, "actual_corr (epoch 1): not positive definite"),
    ],
)
def test_a_bad_value_is_refused_with_its_cause(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        changed(**keys)


def test_exact_rows_that_contradict_each_other_are_named_by_their_place_in_the_file():
    A = [[1, 1], [1, 0], [0, 1], [1, -1], [1, 0]]
    keys = {"A": A, "sigma": [0, 1, 1, 0, 0], "epoch": [0, 2, 0, 1, 2]}
    assert Case(**keys, z=[3, 9, np.nan, 1, 2]).features == ("exact",)
    with pytest.raises(InputError, match=r"sigma: the exact row 4 .* contradicts the exact rows 0, 3"):
        Case(**keys, z=[3, 9, np.nan, 1, 2.5])


def test_an_exact_row_that_contradicts_a_known_start_is_refused():
    with pytest.raises(InputError, match=r"row 0 .* contradicts what the prior and the dynamics fix"):
        changed(x0=[5, 1], P0=np.zeros((2, 2)), sigma=[0, 1, 1, 1])


def test_a_state_that_leaves_before_it_is_determined_is_refused_by_name():
    keys = NO_PRIOR | {"Phi": np.eye(2), "A": [[1, 0]] * 4, "parameters": ["range", "ambiguity"]}
    with pytest.raises(InputError, match="ambiguity"):
        solve(changed(**keys, active=SECOND_LEAVES))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_format_keeps_every_feature(tmp_path, suffix):
    originals = [*map(library.load, WITH_FEATURES), *(random_case(k, features="all") for k in range(20))]
    for original in originals:
        write_case(original, tmp_path / f"a{suffix}")
        again = read_case(tmp_path / f"a{suffix}")
        assert again.checksum == original.checksum
        assert again.features == original.features


# The fixtures were written by format version 2. Never remake them: they stand for users' old files.
VERSION_2 = {
    "R0": [[2, 1], [0, 0.5]],
    "z0": [1, -1],
    "sigma0": [0, 1],
    "A": PLAIN["A"],
    "z": [0.1, 1, 2, 3],
    "sigma": [1, 2, 3, 0],
    "epoch": PLAIN["epoch"],
    "actual_corr": CORRELATED,
    "active": SECOND_RETURNS,
    "Phi": [[1, 1], [2, 2]],
    "G": np.eye(2),
    "Rw": [[[1, 0.3], [0, 2]]],
    "offset": [0.7, -0.2],
}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_version_2_cases_open_whole(suffix):
    case = read_case(FIXTURES / f"v2-features{suffix}")
    assert set(case.features) == set(FEATURES)
    np.testing.assert_equal(case.arrays(), Case(**VERSION_2).arrays())


@pytest.mark.parametrize("keys", [{"sigma": [1, 0, 1, 1]}, {"P0": np.ones((2, 2))}])
def test_the_information_form_declines_what_is_exact(keys):
    with pytest.raises(NotImplementedError, match="exact"):
        changed(**keys).information_form()


@pytest.mark.parametrize("form", ["covariance_form", "factor_form"])
def test_a_covariance_declines_a_state_that_enters_with_no_prior(form):
    with pytest.raises(NotImplementedError, match="no prior"):
        getattr(library.load("general-states-without-priors"), form)()


@pytest.mark.parametrize("active_only", [False, True])
@pytest.mark.parametrize("form", ["information_form", "covariance_form", "factor_form"])
def test_a_form_states_the_same_problem(form, active_only):
    features = set()
    for name in library.names(tier="structure"):
        case = library.load(name)
        if not case.features:
            continue
        try:
            again = Case.from_form(getattr(case, form)(active_only=active_only))
        except NotImplementedError:
            continue
        outputs = solve(again).outputs
        compared = {key: outputs[key] for key in ("estimate", "covariance", "smoothed_estimate")}
        assert worst_error(compared, case) < 1e-12, name
        features |= set(case.features)
    assert features >= set(FEATURES) - {"exact"}


def test_arrays_that_change_size_hold_only_the_active_states():
    form = changed(active=SECOND_RETURNS).covariance_form(active_only=True)
    assert [F.shape for F in form.F] == [(2, 2), (1, 2), (2, 1)]
    assert [H.shape for H in form.H] == [(1, 2), (2, 2), (0, 1), (1, 2)]


def test_the_fixed_width_form_hides_the_real_rows_among_convincing_absent_ones():
    case = library.load("general-correlated-noise")
    plain = case.covariance_form()
    wide = case.covariance_form(fixed_width=True)
    absent = np.isnan(wide.z)
    for j, is_absent in enumerate(absent):
        assert_array_equal(wide.z[j][~is_absent], plain.z[j])
        assert_array_equal(wide.H[j][~is_absent], plain.H[j])
        assert_array_equal(wide.R[j][np.ix_(~is_absent, ~is_absent)], plain.R[j])
        assert wide.H[j][is_absent].any(axis=1).all()
        assert np.linalg.eigvalsh(wide.R[j]).min() > 0
    assert len({tuple(row) for row in absent}) > 2
    assert any(R[np.ix_(row, ~row)].any() for R, row in zip(wide.R, absent, strict=True))


def test_a_fixed_width_form_goes_back_to_its_case():
    case = library.load("general-correlated-noise")
    again = Case.from_form(case.covariance_form(fixed_width=True))
    assert_array_equal(again.z, case.z)
    assert worst_error({"estimate": solve(again).outputs["estimate"]}, case) < 1e-13


@pytest.mark.parametrize("feature", FEATURES)
def test_random_cases_have_the_features_that_were_asked_for_and_no_other(feature):
    drawn = {name for seed in range(60) for name in random_case(seed, features=feature).features}
    assert drawn == {feature}


def test_the_strategy_draws_every_feature_but_only_on_request():
    drawn = set()

    @settings(max_examples=150)
    @given(cases(features="all"), cases())
    def collect(case, plain):
        assert not plain.features
        drawn.update(case.features)

    collect()
    assert drawn == set(FEATURES)


def test_weights_that_can_be_read_in_two_ways_get_a_warning():
    keys = {"A": np.ones((3, 2)), "z": [1, 2, 3], "epoch": [0, 1, 2], "Phi": np.eye(2), "G": np.eye(2)}
    weights = [[2, 0.5], [0.5, 3]]
    with pytest.warns(UserWarning, match="Rw: 1 × 2 × 2, with 2 steps, is read as a diagonal"):
        assert Case(**keys, Rw=[weights]).Rw.tolist() == weights
    assert Case(**keys, Rw=[weights, weights]).features == ("full-Rw",)


def test_an_empty_array_of_the_dynamics_is_refused_by_its_own_key():
    with pytest.raises(InputError, match=r"^offset: "):
        Case(A=[[1], [1]], z=[1, 2], epoch=[0, 1], offset=[])
