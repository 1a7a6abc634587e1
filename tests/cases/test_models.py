"""Current state to epoch state and back, and the form of the doubled p."""

import numpy as np
import pytest
from agreement import covariance_error, worst_error
from numpy.testing import assert_allclose, assert_array_equal
from true_errors import by_recursion

from srifcheck.cases import InputError, current_outputs, double_p, library, to_current_state, to_epoch_state
from srifcheck.cases.orbits.linearise import linearised
from srifcheck.cases.outputs import OUTPUTS
from srifcheck.cases.synthetic import rescaled, synthetic_case
from srifcheck.reference import solve

# A conversion rounds its arrays a few times, and these cases magnify that by no more than a hundred.
CLOSE = 1e-13


def current(n_p=2, n_x=2, n_y=2, rows=(3, 0, 4, 2), **features):
    """A case in the form of Eq. 3-2."""
    case = synthetic_case(1, n_p=n_p, n_x=n_x, n_y=n_y, rows=rows, n_w=n_p, **features)
    Phi = case.Phi.copy()
    Phi[:, :n_p] *= 0.7 * np.eye(n_p, case.n)
    return case.replace(Phi=Phi, G=case.G * np.eye(case.n, case.G.shape[2]))


FULL = current(prior="dense", noise_mean=True, correlated=True, actual=True)
EPOCH, T = to_epoch_state(FULL)
CASES = {
    "all-features": FULL,
    "no-prior": current(prior="none"),
    "no-p": current(n_p=0),
    "no-x": current(n_x=0),
    "no-y": current(n_y=0),
    "one-of-each": current(1, 1, 1),
    "one-epoch": current(rows=(3,), actual=True),
    "mixed-units": rescaled(FULL, [30, -40, -60, 60, 14, -14]),
    "noise-inputs-reversed-negated-and-unused": FULL.replace(
        G=np.dstack([-FULL.G[:, :, ::-1], 0 * FULL.G[:, :, :1]]),
        **{key: getattr(FULL, key)[:, [0, 1, 0]] for key in ("Rw", "zw", "actual_Rw")},
    ),
    "given-by-q": current().replace(G=None, Rw=None, zw=None, Q=np.diag([0.1, 0.4, 0, 0, 0, 0])),
}


def roots_as_covariances(outputs):
    """A root is not unique, so it is compared by the covariance that it implies."""
    implied = {}
    for name, root in outputs.items():
        if OUTPUTS[name].quantity == "information_root":
            root = np.array([np.linalg.inv(R) if np.isfinite(R).all() else R for R in root])
        elif OUTPUTS[name].quantity != "covariance_root":
            continue
        implied[name] = root @ root.transpose(0, 2, 1)
    return implied


def assert_close(outputs, case):
    implied = roots_as_covariances(outputs)
    assert len(implied) == 4
    for name, covariance in implied.items():
        assert worst_error({OUTPUTS[name].sibling("covariance"): covariance}, case) < CLOSE, name
    assert worst_error({name: outputs[name] for name in outputs.keys() - implied.keys()}, case) < CLOSE


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_epoch_state_case_has_the_same_answer(case):
    epoch, T = to_epoch_state(case)
    assert epoch.Phi is None
    outputs = current_outputs(solve(epoch).outputs, T)
    left_out = {OUTPUTS[name].quantity for name in solve(case).outputs.keys() - outputs.keys()}
    need_y_prior = {"consider_covariance", "perturbation"} if case.has_y_prior else set()
    schmidt = {"schmidt_estimate", "schmidt_covariance"}
    assert left_out - schmidt - {"gain"} == {"standard_deviation", *need_y_prior}
    assert_close(outputs, case)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_there_and_back(case):
    back = to_current_state(*to_epoch_state(case))
    assert back.M is None
    assert_allclose(back.Phi, case.Phi, rtol=CLOSE)
    assert worst_error(solve(back).outputs, case) < CLOSE


def test_a_constant_state_goes_back_too():
    epoch, T = to_epoch_state(case := CASES["no-p"])
    back = to_current_state(epoch.replace(M=None, Vp=None, Rw=None, zw=None), T)
    assert worst_error(solve(back).outputs, case) < CLOSE


def test_white_noise_is_set_after_the_conversion():
    """Neither Vp nor T depends on M, so the limit of a vanishing M is the white model."""
    Phi = FULL.Phi.copy()
    Phi[:, :2] *= 2.0**-60
    outputs = current_outputs(solve(EPOCH.replace(M=[0, 0])).outputs, T)
    assert_close(outputs, FULL.replace(Phi=Phi))


def test_a_white_p_and_a_known_input_go_there_and_back():
    epoch_case = EPOCH.replace(M=[0.5, 0], offset=[1, 2, 3, 4, 0, 0])
    current = to_current_state(epoch_case, T)
    assert set(current.features) == {"offset", "singular-transition"}
    assert_close(current_outputs(solve(epoch_case).outputs, T), current)
    assert_close(solve(to_epoch_state(current)[0]).outputs, epoch_case)


def test_an_orbit_converts_to_the_epoch_state_of_its_variational_equations():
    from srifcheck.cases.generators.earth_orbits import short_arc_model

    converted, _ = to_epoch_state(linearised(short_arc_model(), "general"))
    direct = linearised(short_arc_model(), "epoch-state")
    for found, expected in (converted.A, direct.A), (converted.Vp, direct.Vp):
        assert (np.abs(found - expected) <= 1e-11 * np.abs(expected).max(axis=0)).all()


def test_the_doubled_p_leaves_the_filter_as_it_was():
    doubled, kept = double_p(EPOCH, [0.1, 1.0]), [0, 1, 4, 5, 6, 7]
    assert doubled.parameters == ("p0", "p1", "actual-p0", "actual-p1", "x0", "x1", "y0", "y1")
    found = solve(doubled).outputs
    outputs = {name: found[name][:, kept] for name in ("estimate", "smoothed_estimate")}
    outputs |= {name: found[name][:, kept][:, :, kept] for name in ("covariance", "smoothed_covariance")}
    assert worst_error(outputs | {"residual_sum": found["residual_sum"]}, EPOCH) < CLOSE


@pytest.mark.parametrize("case", [EPOCH, library.load("epoch-state-far-mixed-units")], ids=["plain", "units"])
def test_the_right_time_constants_change_nothing(case):
    fold, found = np.hstack([np.eye(case.n, case.n_p), np.eye(case.n)]), solve(double_p(case, case.M)).outputs
    outputs = {name: fold @ found[name] @ fold.T for name in found if "actual" in name}
    assert worst_error(outputs, case) < CLOSE


def test_a_wrong_time_constant_of_a_current_state_case():
    """The exact recursion on the epoch state, mapped by T, against the documented way to the same."""
    epoch, T = to_epoch_state(current(1, 1, 1, rows=(2, 1, 2)))
    fold = np.hstack([np.eye(3, 1), np.eye(3)])
    P = fold @ solve(double_p(epoch, 0.2)).outputs["actual_covariance"] @ fold.T
    expected = T @ by_recursion(epoch, [0.2])[0] @ T.transpose(0, 2, 1)
    assert (
        covariance_error(current_outputs({"actual_covariance": P}, T)["actual_covariance"], expected) < CLOSE
    )


@pytest.mark.parametrize("actual_M", [0.5, [0.5, 0.5], np.full((3, 2), 0.5)])
def test_actual_m_may_be_given_once(actual_M):
    assert_array_equal(double_p(EPOCH, actual_M).M, np.hstack([EPOCH.M, np.full((3, 2), 0.5)]))


def changed(array, index, value):
    result = array.copy()
    result[index] = value
    return result


REFUSALS = [
    ("Phi: missing", lambda: to_epoch_state(EPOCH)),
    ("Phi: .* rows of p", lambda: to_epoch_state(FULL.replace(Phi=changed(FULL.Phi, (1, 0, 3), 0.1)))),
    (
        "Phi: .* overflows",
        lambda: to_epoch_state(FULL.replace(Phi=FULL.Phi * np.c_[[1, 1, 1e200, 1e200, 1, 1]])),
    ),
    ("G: .* x has none", lambda: to_epoch_state(FULL.replace(G=changed(FULL.G, (1, 2, 0), 1)))),
    ("G: .* one noise input", lambda: to_epoch_state(FULL.replace(G=changed(FULL.G, (1, 0), 0)))),
    ("G: .* of its own", lambda: to_epoch_state(FULL.replace(G=changed(FULL.G, (1, 1), [1, 0])))),
    ("Phi: .* general dynamics", lambda: to_current_state(FULL, T)),
    ("T: has shape", lambda: to_current_state(EPOCH, T[1:])),
    ("T: .* finite", lambda: to_current_state(EPOCH, T * np.nan)),
    ("T: must be the identity", lambda: to_current_state(EPOCH, T[::-1])),
    ("T: must be the identity", lambda: to_current_state(EPOCH, changed(T, (1, 2, 0), 1))),
    ("T: .* singular", lambda: to_current_state(EPOCH, changed(T, (1, 2), 0))),
    ("T: has shape", lambda: current_outputs({}, T[0])),
    ("T: .* finite", lambda: current_outputs({}, T * np.nan)),
    ("estimates: .* did you mean 'estimate'", lambda: current_outputs({"estimates": np.zeros((4, 6))}, T)),
    ("estimate: has shape", lambda: current_outputs({"estimate": np.zeros((4, 4))}, T)),
    ("sensitivity: has shape", lambda: current_outputs({"sensitivity": np.zeros((4, 4, 1))}, T)),
    ("covariance_root: has shape", lambda: current_outputs({"covariance_root": np.zeros((4, 6, 5))}, T)),
    ("T: .* singular", lambda: current_outputs({"information_root": np.zeros((4, 6, 6))}, 0 * T)),
    ("M: missing", lambda: double_p(FULL, 0.5)),
    ("actual_M: has shape", lambda: double_p(EPOCH, [0.5, 0.5, 0.5])),
    ("actual_M: .* finite", lambda: double_p(EPOCH, np.inf)),
    ("actual_R0: .* finite variance", lambda: double_p(to_epoch_state(CASES["no-prior"])[0], 0.5)),
]


@pytest.mark.parametrize(("message", "call"), REFUSALS)
def test_bad_input_names_the_key_and_the_cause(message, call):
    with pytest.raises(InputError, match=f"^{message}"):
        call()
