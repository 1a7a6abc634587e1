"""Model analysis on one information array, against the reference solving each smaller problem afresh."""

import numpy as np
import pytest
from agreement import assert_passes, outputs_of

from srifcheck.cases import Case, InputError, library
from srifcheck.cases.synthetic import rescaled, synthetic_case
from srifcheck.implementations.numpy import (
    InformationArray,
    add_prior,
    consider,
    drop,
    grow,
    measurement_update,
    reorder,
    solve,
)

PLAIN = synthetic_case(3, n_x=2, n_y=5, rows=(14,), dynamics="constant")
CASES = {"plain": PLAIN, "mixed-units": rescaled(PLAIN, [40, -40, 0, 60, -60, 14, -14], 24)}
NAMES = list(PLAIN.parameters)


@pytest.fixture(params=CASES.values(), ids=list(CASES))
def case(request):
    return request.param


def processed(case):
    prior = InformationArray.from_rows(case.parameters, case.R0, case.z0)
    return measurement_update(prior, case.A, case.z, case.sigma)


def afresh(case, names, n_y):
    """The problem that only ever had these parameters, in this order. The prior must be diagonal."""
    kept = [case.parameters.index(name) for name in names]
    keys = {"R0": case.R0[np.ix_(kept, kept)], "z0": case.z0[kept], "A": case.A[:, kept]}
    return Case(**keys, z=case.z, sigma=case.sigma, n_y=n_y, parameters=list(names))


def assert_solves(solution, case, **more):
    outputs = outputs_of([solution]) | {name: np.array([value]) for name, value in more.items()}
    if case.has_y_prior:
        sigma = 1 / case.R0.diagonal()[case.q :]
        outputs["consider_covariance"] = solution.consider_covariance(sigma)[None]
        outputs["perturbation"] = solution.perturbation(sigma)[None]
    assert solution.names == case.parameters
    assert_passes(outputs, case)


def centred(case, names):
    """A dropped parameter's prior row stays in Σ unless its mean is 0; a fresh problem has no such row."""
    return case.replace(z0=case.z0 * ~np.isin(case.parameters, names))


@pytest.mark.parametrize("first", [[], ["y3", "x1"], NAMES[::-1]], ids=len)
def test_reorder(case, first):
    info = reorder(processed(case), first)
    order = first + [name for name in NAMES if name not in first]
    assert_solves(solve(info, 3), afresh(case, order, 3), residual_sum=info.residual_sum)


@pytest.mark.parametrize("rows", [14, 3], ids=["determined", "undetermined-without-it"])
def test_the_y_prior_added_late(case, rows):
    case = case.replace(**{key: getattr(case, key)[:rows] for key in ("A", "z", "sigma", "epoch")})
    weight, is_x = case.R0.diagonal(), np.arange(case.n) < case.q
    info = processed(case.replace(R0=case.R0 * is_x, z0=case.z0 * is_x))
    info = add_prior(info, NAMES[:1:-1], 1 / weight[:1:-1], (case.z0 / weight)[:1:-1])
    assert_solves(solve(info, case.n_y), case, residual_sum=info.residual_sum)


@pytest.mark.parametrize("names", [[], ["y4"], ["y2", "x0"], NAMES[1:]], ids=len)
def test_drop(case, names):
    case, kept = centred(case, names), [name for name in NAMES if name not in names]
    info, n_y = drop(processed(case), names), len(kept) // 2
    assert_solves(solve(info, n_y), afresh(case, kept, n_y), residual_sum=info.residual_sum)


@pytest.mark.parametrize(("estimated", "considered"), [(2, 0), (2, 5), (3, 2), (1, 1), (7, 0), (0, 3)])
def test_estimate_some_consider_some_and_ignore_the_rest(case, estimated, considered):
    solution = consider(processed(case), estimated, considered)
    assert_solves(solution, afresh(case, NAMES[: estimated + considered], considered))


@pytest.mark.parametrize("steps", [[0], [1], [2, 1], [4]], ids=str)
def test_grow(case, steps):
    info = processed(case)
    solution = consider(info, 2, 4)
    for more in steps:
        solution = grow(solution, info, more)
    assert_solves(solution, afresh(case, NAMES[:6], 4 - sum(steps)))


@pytest.mark.parametrize("more", [0, 1])
def test_considered_parameters_need_not_be_determined(case, more):
    """The computed outputs do not depend on the prior of the considered parameters (Section II, note 2)."""
    case = case.replace(**{key: getattr(case, key)[:2] for key in ("A", "z", "sigma", "epoch")})
    has_prior = np.arange(case.n) < 3
    info = processed(case.replace(R0=case.R0 * has_prior, z0=case.z0 * has_prior))
    solution = grow(consider(info, 3 - more, 4 + more), info, more)
    assert np.isnan(solution.estimate).all()
    assert np.isnan(solution.covariance).all()
    outputs = outputs_of([solution], ["computed_estimate", "computed_covariance", "sensitivity"])
    outputs["consider_covariance"] = solution.consider_covariance(1 / case.R0.diagonal()[3:])[None]
    assert_passes(outputs, afresh(case, NAMES, 4))


@pytest.mark.slow
def test_the_memorandum_scenario():
    """150 parameters, 10 of interest, 3000 points; the y ranked by Γ; models with 50, 60 and 70 of them."""
    case = library.load("gravity-field")
    x, y, weight = case.parameters[:10], np.array(case.parameters[10:]), case.R0.diagonal()
    info = processed(case.replace(R0=case.R0 * (np.arange(150) < 10), z0=case.z0 * (np.arange(150) < 10)))
    first = consider(info, 10, 140)
    effect = (
        np.abs(first.perturbation(1 / weight[10:])) / np.sqrt(first.computed_covariance.diagonal())[:, None]
    )
    info = reorder(info, [*x, *y[np.argsort(-effect.max(axis=0))]])
    info = add_prior(info, y, 1 / weight[10:], case.z0[10:] / weight[10:])
    for k in 50, 60, 70:
        assert_solves(consider(info, 10 + k, 140 - k), afresh(case, info.names, 140 - k))
        assert_solves(consider(info, 10, k), afresh(case, info.names[: 10 + k], k))


INFO = processed(PLAIN)
PARTIAL = add_prior(InformationArray.empty(NAMES), NAMES[:2], 1.0)
REFUSALS = [
    ("names: there is no parameter 'Y1'; did you mean 'y1'", lambda: reorder(INFO, ["Y1"])),
    ("names: .* different", lambda: drop(INFO, ["y1", "y1"])),
    ("names: .* at least one", lambda: drop(INFO, NAMES)),
    ("sigma: has shape", lambda: add_prior(INFO, ["y0", "y1"], [1, 2, 3])),
    ("sigma: .* positive", lambda: add_prior(INFO, ["y0"], 0)),
    ("mean: .* finite", lambda: add_prior(INFO, ["y0"], 1, np.nan)),
    ("estimated: .* from 0 to 7", lambda: consider(INFO, 8)),
    ("considered: .* from 0 to 2", lambda: consider(INFO, 5, 3)),
    ("estimated, considered: .* no parameter", lambda: consider(INFO, 0)),
    ("more: .* from 0 to 2", lambda: grow(solve(INFO, 2), INFO, 3)),
    ("solution: its parameters", lambda: grow(solve(INFO, 2), reorder(INFO, ["y1"]), 1)),
    ("the data do not determine y0;", lambda: consider(PARTIAL, 3, 1)),
    ("the data do not determine y0;", lambda: grow(consider(PARTIAL, 2, 2), PARTIAL, 1)),
]


@pytest.mark.parametrize(("message", "call"), REFUSALS)
def test_a_bad_argument_is_named(message, call):
    with pytest.raises(InputError, match=f"^{message}"):
        call()
