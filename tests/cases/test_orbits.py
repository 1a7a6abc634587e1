"""The orbit models' derivatives against finite differences, and their physics against independent forms."""

from dataclasses import replace
from math import factorial

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lpmv

from srifcheck.cases import generators, library
from srifcheck.cases.orbits import forces, harmonics, tracking
from srifcheck.cases.orbits.bodies import EARTH_RADIUS, GM_EARTH, Circle
from srifcheck.cases.orbits.flow import flow, measure
from srifcheck.cases.orbits.linearise import linearised, simulated
from srifcheck.cases.orbits.model import Block, Model, norm, orbit
from srifcheck.reference import solve

generators.recipes()
MODELS = {
    name: function
    for module in vars(generators).values()
    for name, function in getattr(module, "__dict__", {}).items()
    if name.endswith("_model")
}
each_model = pytest.mark.parametrize("name", MODELS)


def shortened(name, count):
    model = MODELS[name]()
    return replace(model, times=model.times[:count])


def plain_flow(model, X, start, stop):
    """The orbit alone, in real arithmetic, with none of the variational machinery."""
    if model.force is None:
        return X
    moving = np.arange(6) + model.sizes["n_p"]

    def at(rv):
        state = X.copy()
        state[moving] = rv
        return state

    def rates(t, rv):
        return np.concatenate([rv[3:], model.force(t, model.state(at(rv)))])

    return at(solve_ivp(rates, (start, stop), X[moving], "DOP853", rtol=3e-14, atol=1e-20).y[:, -1])


def plain_values(model, t, X):
    return np.concatenate([np.zeros(0), *(value for value, _ in model.observe(t, model.state(X)))])


def columns(model):
    """Every parameter, or of the gravity field the states and a spread of harmonics."""
    n = len(model.parameters)
    return range(n) if n < 30 else [*range(12), *range(12, n, 17), n - 1]


def central(function, X, k, step):
    shift = step * np.eye(len(X))[k]
    return (function(X + shift) - function(X - shift)) / (2 * step)


def test_every_orbit_case_has_a_model_under_test():
    tested = {tuple(model().parameters) for model in MODELS.values()}
    for case in map(library.load, library.names("conditioning")):
        without_doubles = tuple(name for name in case.parameters if not name.startswith("actual-"))
        assert "position-x" not in case.parameters or without_doubles in tested, case.name


@each_model
def test_measurement_partials_match_finite_differences(name):
    model = shortened(name, 40)
    states, _ = flow(model, model.vector("value"), model.times)
    for t, X in list(zip(model.times, states, strict=True))[::13]:
        values, H, _ = measure(model, t, X)
        assert values == pytest.approx(plain_values(model, t, X), rel=1e-12, abs=1e-15)
        for k in columns(model):
            sigma = model.vector("sigma")[k]
            step = max(1e-4 * sigma, 1e-5 * abs(X[k])) if sigma > 50 else max(sigma * 0.01, 1e-5 * abs(X[k]))
            numeric = central(lambda X, t=t: plain_values(model, t, X), X, k, step)
            rounding = 2e-15 * np.maximum(np.abs(values), 1) / step
            assert (np.abs(numeric - H[:, k]) <= 1e-5 * np.abs(H[:, k]) + rounding).all(), (t, k)


@pytest.mark.parametrize("name", [name for name in MODELS if MODELS[name]().force])
def test_transition_matrices_match_finite_differences(name):
    """Over the step that ends at the 31st epoch, which in the flyby is closest approach."""
    model = shortened(name, 31)
    # A white p has no general form, and its time constant has no part in the rows of x.
    model = replace(model, p=[replace(block, tau=1e4) for block in model.p])
    Phi, (start, stop) = linearised(model, "general").Phi[-1], model.times[-2:]
    X, moving = flow(model, model.vector("value"), model.times)[0][-2], np.arange(6) + model.sizes["n_p"]
    assert pytest.approx(plain_flow(model, model.vector("value"), model.times[0], start), rel=1e-8) == X
    size = np.repeat(np.linalg.norm(X[moving].reshape(2, 3), axis=1), 3)
    for k in columns(model):
        effect = np.abs(Phi[moving, k] / size).max()
        step = min(1e-5 / max(effect, 1e-300), 1e3 * model.vector("sigma")[k])
        numeric = central(lambda X: plain_flow(model, X, start, stop), X, k, step)[moving]
        assert np.abs((numeric - Phi[moving, k]) / size).max() <= 1e-5 * effect + 1e-14 / step, k


@pytest.mark.parametrize("name", ["cruise_model", "approach_model", "short_arc_model", "flyby_model"])
def test_epoch_state_and_current_state_forms_are_one_problem(name):
    """Eq. 3-3 takes one form's answer to the other's."""
    model = shortened(name, 8)
    cases = [linearised(model, form) for form in ("epoch-state", "general")]
    z = cases[0].sigma * np.random.default_rng(0).standard_normal(len(cases[0].z))
    epoch_state, current = (solve(case.replace(z=z)).outputs for case in cases)
    to_current, n_p = flow(model, model.vector("value"), model.times)[1], model.sizes["n_p"]
    to_current[:, n_p:, :n_p] = 0
    mapped = (to_current @ epoch_state["smoothed_estimate"][..., None])[..., 0]
    sigma = np.sqrt(np.diagonal(current["smoothed_covariance"], axis1=1, axis2=2))
    assert np.abs((mapped - current["smoothed_estimate"]) / sigma).max() < 1e-5
    assert epoch_state["residual_sum"] == pytest.approx(current["residual_sum"], rel=1e-6, abs=1e-9)


def test_a_warm_start_ends_where_the_whole_arc_does():
    whole = simulated(linearised(shortened("short_arc_model", 32), "general"), 144)
    ends = [solve(case).outputs for case in (whole, library.load("warm-start-low-orbit"))]
    sigma = ends[0]["standard_deviation"][-1]
    assert ends[1]["standard_deviation"][-1] == pytest.approx(sigma, rel=1e-3)
    assert np.abs((ends[1]["estimate"][-1] - ends[0]["estimate"][-1]) / sigma).max() < 1e-2


def test_ambiguities_rise_set_and_slip_and_both_statements_agree():
    slots = library.load("point-positioning-slots")
    changes = np.diff(slots.active.astype(int), axis=0)
    slips = (slots.Rw == 0) & (changes[:, : slots.n_p] == 0)
    assert min((changes > 0).sum(), (changes < 0).sum(), slips.sum()) >= 2
    by_slots = solve(slots).outputs
    by_resets = solve(library.load("point-positioning-resets")).outputs
    difference = (by_slots["estimate"] - by_resets["estimate"]) / by_resets["standard_deviation"]
    assert np.abs(difference[-1, -3:]).max() < 1e-2


def test_coloured_noise_keeps_its_variance():
    model = shortened("time_constants_model", 3)
    case = linearised(model, "epoch-state")
    variance = model.vector("sigma")[: case.n_p] ** 2
    assert (case.M**2 * variance + case.Rw**-2) / variance == pytest.approx(1, rel=1e-14)


def test_a_circle_is_a_kepler_orbit():
    circle = Circle(GM_EARTH, 8000, phase=1, inclination=0.7, node=2)
    model = Model(
        x=orbit(*circle.at(0), 1, 1),
        y=[Block("gm", 1, GM_EARTH)],
        times=np.array([0, 5000.0]),
        force=lambda t, s: forces.point_mass(s["gm"], s["position"]),
        observe=lambda t, s: [],
    )
    end = flow(model, model.vector("value"), model.times)[0][-1]
    assert end[:6] == pytest.approx(np.concatenate(circle.at(5000)), rel=1e-9)


def test_the_harmonic_field_is_the_gradient_of_the_legendre_series():
    terms = harmonics.terms(11)
    coefficients = np.random.default_rng(0).standard_normal(len(terms))

    def potential(r):
        d, longitude, total = np.linalg.norm(r), np.arctan2(r[1], r[0]), 0.0
        for (kind, n, m), value in zip(terms, coefficients, strict=True):
            scale = (-1) ** m * np.sqrt((2 - (m == 0)) * (2 * n + 1) * factorial(n - m) / factorial(n + m))
            wave = np.cos(m * longitude) if kind == "C" else np.sin(m * longitude)
            total += 3 / d * (2 / d) ** n * value * scale * lpmv(m, n, r[2] / d) * wave
        return total

    r = np.array([1.1, -1.5, 1.2])
    gradient = [central(potential, r, k, 1e-6) for k in range(3)]
    assert harmonics.field(3, 2, coefficients, r) == pytest.approx(gradient, rel=1e-7)


def test_j2_is_the_first_harmonic():
    r, c20 = np.array([4000.0, -3000, 5000]), np.array([-1e-3 / np.sqrt(5), 0, 0, 0, 0])
    bulge = forces.oblate(GM_EARTH, EARTH_RADIUS, 1e-3, r) - forces.point_mass(GM_EARTH, r)
    assert bulge == pytest.approx(harmonics.field(GM_EARTH, EARTH_RADIUS, c20, r), rel=1e-10)


def test_range_rate_is_the_rate_of_range():
    circle = Circle(GM_EARTH, 8000, phase=1)
    ahead, behind = (norm(circle.at(t)[0] - tracking.site(30, 50, t)) for t in (100.01, 99.99))
    _, rate = tracking.range_and_rate(tracking.site(30, 50, 100), *circle.at(100))
    assert rate == pytest.approx((ahead - behind) / 0.02, rel=1e-7)
