"""The counter-examples are correct algebra, and lose digits where the memorandum says they do."""

import numpy as np
import pytest
from verdicts import assert_sound, with_verdict

from srifcheck.cases import library
from srifcheck.cases.case import Case
from srifcheck.cases.outputs import Needs, holds
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.harness import verify
from srifcheck.implementations.textbook import joseph, kalman, normal_equations

FILTERED = {"estimate", "covariance", "residual_sum"}
each = pytest.mark.parametrize("module", [normal_equations, kalman, joseph])


def is_in_scope(module, case):
    if module is normal_equations:
        return not case.features
    return holds(Needs.PROPER_PRIOR, case) and "exact" not in case.features


@each
@pytest.mark.parametrize("tier", ["structure", "scaling"])
def test_passes_every_well_conditioned_case_in_its_scope(module, tier):
    cases = [library.load(name) for name in library.names(tier)]
    rows = assert_sound(module.run, cases)
    in_scope = {case.name for case in cases if is_in_scope(module, case)}
    outputs = (
        FILTERED if module is normal_equations else FILTERED | {"smoothed_estimate", "smoothed_covariance"}
    )
    passed = {(row.case, row.output) for row in rows if row.verdict == "pass"}
    assert passed == {(name, output) for name in in_scope for output in outputs}


def assert_a_limit_and_no_fault(module, case):
    """It fails as an SRIF, but not as what it declares."""
    as_srif = verify(module.run, case, algorithm="srif", jobs=1)
    assert with_verdict("fail", as_srif.results) & {"estimate", "covariance"}
    assert not verify(module.run, case, jobs=1).failures


@each
def test_loses_digits_to_nearly_equal_rows(module):
    assert_a_limit_and_no_fault(module, "nearly-equal-rows-1e-6")


@each
@pytest.mark.slow
def test_loses_digits_on_the_cruise(module):
    assert_a_limit_and_no_fault(module, "deep-space-cruise")


def test_normal_equations_lose_digits_on_filip(shared_data):
    assert_a_limit_and_no_fault(normal_equations, shared_data / "nist" / "Filip.dat")


@each
@pytest.mark.filterwarnings("error")
def test_a_breakdown_gives_nan(module):
    case = Case(A=np.ones((4, 4)), z=np.ones(4), R0=np.eye(4) / 2**40, z0=np.zeros(4))
    assert np.isnan(module.run(case)["estimate"]).all()


@pytest.mark.parametrize("module", [kalman, joseph])
def test_a_covariance_filter_needs_a_prior(module):
    with pytest.raises(NotImplementedError, match="singular"):
        module.run(synthetic_case(1, prior="none"))


UPDATES = {
    "P - K H P": lambda P, K, H, S: P - K @ H @ P,
    "(I - K H) P": lambda P, K, H, S: (np.eye(len(P)) - K @ H) @ P,
    "P - K S K'": lambda P, K, H, S: P - K @ S @ K.T,
}


@pytest.mark.parametrize("invert", [np.linalg.inv, np.linalg.pinv])
@pytest.mark.parametrize("update", UPDATES)
def test_the_structure_tier_passes_a_kalman_filter_however_carelessly_it_rounds(update, invert):
    def run(case):
        f, states = case.covariance_form(), []
        x, P = f.x0, f.P0
        for j, H in enumerate(f.H):
            if j:
                x, P = f.F[j - 1] @ x + f.offset[j - 1], f.F[j - 1] @ P @ f.F[j - 1].T + f.Q[j - 1]
            S = H @ P @ H.T + f.R[j]
            K = P @ H.T @ invert(S)
            states.append((x := x + K @ (f.z[j] - H @ x), P := UPDATES[update](P, K, H, S)))
        return dict(zip(("estimate", "covariance"), zip(*states, strict=True), strict=True))

    assert max(row.ratio or 0 for row in assert_sound(run, library.names("structure"))) < 20
