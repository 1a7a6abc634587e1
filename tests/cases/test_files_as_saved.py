"""Files as people save them: with their own names for columns, few digits, long times and other variables."""

import json
import re

import numpy as np
import pytest
from scipy.io import savemat

from srifcheck.cases import Case, InputError
from srifcheck.cases.files import read_case
from srifcheck.cases.files.formats import write_keys
from srifcheck.cases.support.errors import Caveat

pytestmark = pytest.mark.filterwarnings("error")

SCATTERED = (0.5, 0.25, 0.75, 0.3, 0.4)


@pytest.fixture
def read(tmp_path):
    def read(name, text):
        (tmp_path / name).write_text(text)
        return read_case(tmp_path / name)

    return read


def table(name, values):
    return f"residual,bias,{name}\n" + "".join(f"{k % 3}.5,1,{value}\n" for k, value in enumerate(values))


TIMES_AND_SIGMAS = (
    "gps_time time_tag date_time GpsTime TIMETAG t_sec doy MJD_UTC obs_id sig stderr 1-sigma sigma1 sig_m "
    "range_err StdErr weight"
)


@pytest.mark.parametrize("name", TIMES_AND_SIGMAS.split())
def test_a_column_named_like_a_time_or_a_sigma_gets_a_warning(read, name):
    with pytest.warns(Caveat, match=re.escape(f"column 3 ({name}) is read as the partials")):
        read("pass.csv", table(name, SCATTERED))


@pytest.mark.parametrize(
    "values", [(0, 60, 120), (3, 3, 4, 4, 5), (0, 12.7, 31.1, 31.9), (9, 8, 7, 6), (0, 0.1, 0.25, 0.3)]
)
def test_a_column_that_runs_like_a_time_gets_a_warning_whatever_its_name(read, values):
    with pytest.warns(Caveat, match=r"column 3 \(hora\) .* like a time or a counter"):
        read("pass.csv", table("hora", values))
    assert read("pass.csv", table("hora partial", values)).n == 2


@pytest.mark.parametrize("name", ["drift", "clock_rate", "vx", "c1", "time_bias", "dRange/dT"])
def test_the_partials_of_a_rate_may_rise(read, name):
    assert read("pass.csv", table(name, (0, 60, 120, 180))).parameters == ("bias", name)


@pytest.mark.parametrize("sigmas", [("0.00", "0.01"), ("0", "2"), ("0.0", "0.25")])
def test_a_sigma_that_may_be_rounded_to_zero_gets_a_warning(read, sigmas):
    with pytest.warns(Caveat, match=r"line 2, column 3 \(sigma\): 0\S* is read as an exact constraint"):
        assert read("pass.csv", table("sigma", sigmas)).features == ("exact",)


@pytest.mark.parametrize("sigmas", [("0e0", "1"), ("0.00E+00", "1.00E-02"), ("0", "0.25")])
def test_a_sigma_that_is_plainly_zero_gets_none(read, sigmas):
    assert read("pass.csv", table("sigma", sigmas)).features == ("exact",)


def test_rounded_sigmas_that_contradict_each_other_are_named_as_the_cause(read):
    with pytest.raises(InputError, match="If a spreadsheet rounded it to zero"):
        read("pass.csv", table("sigma", ("0.00", "0.00")))


NANOSECONDS = [1735689600000000100, 1735689600000000000, 1735689601000000000, 1735689600000000100]
ROWS = {"A": np.ones((4, 1)), "z": np.arange(4.0)}


@pytest.mark.parametrize("suffix", [".json", ".npz", ".txt", ".mat", None])
def test_whole_nanoseconds_stay_apart(tmp_path, suffix):
    keys = ROWS | {"time": np.array(NANOSECONDS)}
    path = tmp_path / f"case{suffix}"
    if suffix:
        (savemat if suffix == ".mat" else write_keys)(path, keys)
    case = read_case(path) if suffix else Case(**ROWS, time=[*NANOSECONDS[:2], 1.8e18, NANOSECONDS[3]])
    assert (case.z.tolist(), case.epoch.tolist()) == ([1, 0, 3, 2], [0, 1, 1, 2])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", '{"description": "\\"time\\": 1", "A": [1, 1], "z": [1, 2], "time": [%s, %s]}'),
        ("a.txt", "A 2 2 1 1 1\nz 1 2 1 2\ntime 1 2 %s %s\n"),
    ],
)
def test_decimal_times_that_float64_would_merge_stay_apart_with_a_warning(read, name, text):
    with pytest.warns(Caveat, match="differ only by rounding"):
        assert read(name, text % ("1735689600.00000001", "1735689600.00000002")).n_epochs == 2
    assert read(name, text % ("60", "6.00e1")).n_epochs == 1


def low_rank(seed, n=5, rank=2):
    rng = np.random.default_rng(seed)
    G = rng.normal(size=(n, rank)) * rng.uniform(0.5, 2, (n, 1))
    return G @ G.T


def printed(spec):
    return np.vectorize(lambda entry: float(format(entry, spec)))


def turned_in_single(Q):
    """Asymmetric too, as a product in float32 is."""
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=Q.shape))[0]
    return turn.astype(np.float32) @ (turn.T @ Q @ turn).astype(np.float32) @ turn.T.astype(np.float32)


SAVED = {
    "6 digits": printed(".6g"),
    "5 digits": printed(".5g"),
    "6 decimals": printed(".6f"),
    "float32": np.float32,
    "float32 in print": lambda Q: printed(".9g")(np.float32(Q)),
    "computed in float32": turned_in_single,
}
MOVING = {
    "H": np.eye(5),
    "z": np.ones(5),
    "time": range(5),
    "F": np.eye(5),
    "x0": np.zeros(5),
    "P0": np.eye(5),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
@pytest.mark.parametrize("more", [{}, {"G": np.eye(5)}], ids=["alone", "beside G"])
def test_a_rounded_q_of_low_rank_is_moved_and_says_how_far(saved, more):
    rounded = [saved(low_rank(seed)) for seed in range(6)]
    indefinite = [Q for Q in rounded if np.linalg.eigvalsh(Q.astype(float))[0] < 0]
    assert len(indefinite) >= 4
    for Q in indefinite:
        with pytest.warns(Caveat, match="Q: is not a covariance as it stands") as caught:
            case = Case(**MOVING, **more, Q=Q)
        (told,) = re.findall(r"by up to (\S+)", str(caught[0].message))
        moved = np.abs(case.covariance_form().Q[0] - Q) / np.sqrt(np.outer(Q.diagonal(), Q.diagonal()))
        assert moved.max() == pytest.approx(float(told), rel=0.06)
        assert moved.max() < 1e-3
        assert np.count_nonzero(case.G[0].any(axis=0)) == 2


def test_a_rounded_prior_and_an_asymmetric_r_are_mended_too():
    P0 = printed(".6g")(low_rank(1))
    with pytest.warns(Caveat, match="P0: is not a covariance as it stands"):
        case = Case(A=np.eye(5), z=np.ones(5)).replace(R0=None, z0=None, x0=np.zeros(5), P0=P0)
    assert pytest.approx(P0, abs=1e-4) == case.covariance_form().P0
    with pytest.warns(Caveat, match="R: is not a covariance as it stands"):
        case = Case(H=np.eye(2), z=[1, 2], R=np.float32([[1, 0.3], [0.3000001, 1]]))
    assert case.corr[0, 1] == pytest.approx(0.3)


@pytest.mark.parametrize(
    "Q",
    [
        printed(".6g")(low_rank(0) - 1e-3 * np.eye(5)),
        low_rank(0) - 1e-8 * np.eye(5),
        np.ones((5, 5)) - 0.01 * np.eye(5),
    ],
)
def test_a_q_that_its_digits_do_not_explain_is_refused(Q):
    with pytest.raises(InputError, match="not positive semidefinite"):
        Case(**MOVING, Q=Q)


@pytest.mark.parametrize("other", [np.array([np.eye(2), None], object)[:1], np.full(3000, "a", object), 1j])
def test_another_variable_is_refused_for_being_there_and_not_for_its_kind(tmp_path, other):
    savemat(tmp_path / "workspace.mat", {"history": other} | ROWS)
    with pytest.raises(InputError, match=r"history: unknown key.* Leave out whatever is not part"):
        read_case(tmp_path / "workspace.mat")


def test_every_unknown_key_is_named_at_once(read):
    with pytest.raises(InputError, match=r"ans: unknown key.*Also unknown: k, dt\."):
        read("a.json", json.dumps({"A": [1], "z": [1], "ans": 1, "k": 2, "dt": 3}))
    with pytest.raises(InputError, match="settings: unknown key"):
        read("a.json", json.dumps({"A": [1], "z": [1], "settings": {"verbose": True}}))
