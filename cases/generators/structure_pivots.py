"""Well-conditioned problems with singular or absent priors, or matrices that are awkward to pivot on."""

import numpy as np

from ..case import Case
from ..synthetic.changes import EVERY_FORM, VARYING_FORMS, Form
from .problems import problem
from .recipe import both_forms, in_forms, single


@in_forms("structure", *VARYING_FORMS)
def no_prior(form: Form) -> Case:
    """No prior, with the state undetermined at the first two epochs.

    Exposes a solve with a singular R, and a large variance standing in for no prior.
    """
    rows = (1, 1, 4, 3, 3) if form != "epoch-state" else (2, 2, 8, 4, 4)
    return problem(31, form, rows=rows, prior="none")


@in_forms("structure", *VARYING_FORMS)
def correlated_without_prior(form: Form) -> Case:
    """There is no prior, and the errors are correlated at every epoch, before the state is determined too.

    Exposes a diffuse start or a batch solution that drops the correlations.
    """
    return problem(38, form, n_y=0, rows=(2, 7, 3, 3), prior="none", correlated=True)


@in_forms("structure", *VARYING_FORMS)
def late_start(form: Form) -> Case:
    """Half the states have no prior, and four epochs with one row between them pass before the data come.

    Exposes steps that are skipped, or information that is dropped, while the state is undetermined.
    """
    rows = (0, 0, 1, 0, 6, 2)
    return problem(37, form, n_y=1, rows=rows, prior="singular", correlated=True, noise_mean=True)


@single("structure")
def general_no_prior_one_measurement() -> Case:
    """One state without a prior is doubled, measured once as 6, then tripled, with Q = R = 1.

    The smoothed states are 3, 6 and 18, which exposes a diffuse smoother that takes the wrong transition.
    """
    ones = np.ones((2, 1))
    return Case(n_x=1, n_epochs=3, A=[[1]], z=[6], epoch=[1], Phi=[[[2]], [[3]]], G=ones[..., None], Rw=ones)


@both_forms("structure")
def prior_on_y_alone(form: Form) -> Case:
    """The constants y have a dense prior and the other states none, as in a consider analysis.

    Exposes consider outputs that need the inverse of the whole of R0.
    """
    case = problem(32, form, n_y=2, rows=(8, 2, 3, 2), prior="dense", noise_mean=True)
    is_y = np.arange(case.n) >= case.q
    return case.replace(R0=case.R0 * np.outer(is_y, is_y), z0=case.z0 * is_y)


@in_forms("structure", *VARYING_FORMS)
def singular_dense_prior(form: Form) -> Case:
    """A full R0 of rank two, whose dependent rows disagree with one another.

    Exposes a prior assumed triangular or invertible, and its residual left out of Σ.
    """
    case = problem(33, form, rows=(0, 8, 2, 3), correlated=True)
    rng = np.random.default_rng(33)
    # Multiples of 1/4, so that the product is exact and so is its rank.
    entries = np.array([-4, -3, -2, 2, 3, 4]) / 4
    left = rng.choice(entries, (case.n, 2))
    right = rng.choice(entries, (case.n, 2))
    return case.replace(R0=left @ right.T)


@in_forms("structure", *VARYING_FORMS)
def faint_measurements(form: Form) -> Case:
    """The prior's pivots alternate in sign, and the first rows barely sense the first two states.

    Exposes a Householder reflection with a fixed or unstable sign, which cancels on such a column.
    """
    case = problem(34, form, prior="diagonal")
    A = case.A.copy()
    A[case.epoch < 2, :2] *= 3e-8
    signs = (-1.0) ** np.arange(case.n)
    return case.replace(A=A, R0=case.R0 * signs)


@in_forms("structure", *EVERY_FORM)
def zero_pivots(form: Form) -> Case:
    """The prior's rows are rotated and negated, so its diagonal is zero or nearly so.

    Exposes sign(0) = 0 in a reflection, and elimination that divides by the leading entry.
    """
    case = problem(35, form)
    R0 = -np.roll(case.R0, 1, axis=0)
    R0[1, 1] = -1e-12
    return case.replace(R0=R0)


@single("structure")
def general_quarter_turns() -> Case:
    """An oscillator is sampled very nearly every quarter period, so its transition has a tiny diagonal.

    Exposes a transition inverted without pivoting, or taken to be near the identity.
    """
    case = problem(36, "general")
    turns = np.exp(1j * (np.pi / 2 + 1e-9 * np.arange(1, case.n_epochs)))
    return case.replace(Phi=[[[t.real, t.imag, 0], [-t.imag, t.real, 0], [0.5, -0.25, 1]] for t in turns])
