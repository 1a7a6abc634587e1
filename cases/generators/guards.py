"""Well-conditioned problems with values that trip a shortcut or a guard.

A shortcut takes a small term for zero. Nobody knows its tolerance, so the terms here are `FAINT`: smaller
than any usual tolerance, and still some hundred budgets. A shortcut that errs only to second order, or that
has a wide budget to hide in, needs larger terms, so others go down a `LADDER` of sizes from epoch to epoch.
"""

import numpy as np

from ..case import Case
from ..synthetic import near_identity, signed
from ..synthetic.changes import (
    EVERY_FORM,
    FAINT,
    LADDER,
    MOVING_FORMS,
    OF_A_ROW,
    OF_A_STEP,
    VARYING_FORMS,
    Form,
    drifting,
    nearer_the_identity,
    time_invariant,
    weighted_down,
    with_weaker_correlations,
)
from .problems import problem
from .recipe import both_forms, in_forms, single


@in_forms("structure", *EVERY_FORM)
def gross_outlier(form: Form) -> Case:
    """One measurement is 1e10 σ from what was expected.

    Exposes a gate, a clipped residual or a reset on divergence, however wide its limit is.
    """
    case = problem(171, form, n_y=0)
    is_outlier = np.arange(len(case.z)) == 4
    return case.replace(z=case.z + 1e10 * case.sigma * is_outlier)


@in_forms("structure", *EVERY_FORM)
def repeated_rows(form: Form) -> Case:
    """Each epoch has one row three times, twice with the same value, and the third epoch repeats the second.

    Exposes a row or an epoch that is dropped as a duplicate, and a test of rank on the rows.
    """
    case = problem(72, form, rows=(4,) * 4)
    model = [0, 0, 2, 0, 4, 4, 6, 4, 4, 4, 6, 4, 12, 12, 14, 12]
    values = [0, 0, 2, 3, 4, 4, 6, 7, 4, 4, 6, 7, 12, 12, 14, 15]
    return weighted_down(case.replace(A=case.A[model], sigma=case.sigma[model], z=case.z[values]))


@in_forms("structure", *EVERY_FORM)
def faint_correlations(form: Form) -> Case:
    """The correlations of the measurements, of the prior and of Q are all under 1e-12.

    Exposes a covariance that is taken as diagonal when it is close to that.
    """
    case = problem(73, form, rows=(3,) * 4, correlated=True, prior="dense")
    return with_weaker_correlations(case, np.full(case.n_epochs, FAINT))


@in_forms("structure", *MOVING_FORMS)
def nearly_identity(form: Form) -> Case:
    """Every transition is within 1e-12 of the identity.

    Exposes a mapping that is skipped when it changes little, and an M that is taken as 1.
    """
    case = problem(74, form)
    return nearer_the_identity(case, np.full(case.n_epochs - 1, 2 * FAINT))


@in_forms("structure", *VARYING_FORMS)
def weak_couplings(form: Form) -> Case:
    """From epoch to epoch the correlations grow from 1e-12 to 1e-2, and any transition leaves I as fast.

    Exposes a first-order formula for a small term, and a tolerance that is applied at each epoch.
    """
    case = problem(75, form, rows=(2,) * len(LADDER), correlated=True)
    return nearer_the_identity(with_weaker_correlations(case, LADDER), LADDER[1:])


@in_forms("structure", *VARYING_FORMS)
def nearly_unchanging(form: Form) -> Case:
    """Every matrix is within 1e-12 of what it was at the epoch before, and later within 1e-9 and 1e-6.

    Exposes an inverse, a factor or a gain that is kept while its matrix is close to the last one.
    """
    case = problem(76, form, rows=(2,) * 10, correlated=True, noise_mean=True)
    return drifting(case, np.repeat([FAINT, 2.0**-31, 2.0**-21], 3))


@both_forms("structure")
def barely_varying(form: Form) -> Case:
    """Every matrix stays within 1e-11 of its first value.

    Exposes a model that is taken as time-invariant when it is close to that.
    """
    case = problem(77, form, noise_mean=True)
    return drifting(case, np.full(case.n_epochs - 1, 4 * FAINT))


@in_forms("structure", *VARYING_FORMS)
def one_change_at_a_time(form: Form) -> Case:
    """From each epoch to the next one matrix of the model changes, and the others keep every bit.

    Exposes work that is kept from the last epoch on a comparison of too few of its inputs.
    """
    case = problem(78, form, rows=(2,) * 8, correlated=True)
    arrays = case.arrays()
    varying = [key for key in (*OF_A_STEP, *OF_A_ROW) if key in arrays]
    unchanging = time_invariant(case).arrays()
    for epoch, key in enumerate(varying, 2):
        if key in OF_A_STEP:
            unchanging[key][epoch - 1 :] = arrays[key][-1]
        else:
            later = unchanging[key][case.rows(epoch).start :]
            later[:] = np.resize(arrays[key][case.rows(1)], later.shape)
    return case.replace(**unchanging)


@in_forms("structure", *EVERY_FORM)
def faint_columns(form: Form) -> Case:
    """Beside a prior of order one, the partials of the first and the last state are under 1e-12.

    Exposes a column or an entry that is skipped when it is small against the pivot or against its row.
    """
    case = problem(79, form, n_y=1)
    A = case.A.copy()
    A[:, [0, -1]] *= FAINT
    return case.replace(A=A, z=4 * case.z)


@in_forms("structure", *VARYING_FORMS)
def faint_terms(form: Form) -> Case:
    """The means of the prior and the noise are under 1e-12, as are the rows of one epoch and one other row.

    Exposes a small mean that is taken as zero, and an update that is skipped when its gain is small.
    """
    case = problem(80, form, noise_mean=True)
    A = case.A.copy()
    A[[2, 3, 6]] *= FAINT
    zw = None if case.zw is None else 2 * FAINT * case.zw
    return case.replace(A=A, z=4 * case.z, z0=FAINT * case.z0, zw=zw)


@both_forms("structure")
def long_gap(form: Form) -> Case:
    """For 130 epochs in a row there are no measurements, and the state forgets slowly.

    Exposes a filter that resets, stops or skips ahead after a long wait, and a smoother that does.
    """
    case = problem(81, form, n_p=1, n_x=1, n_y=0, rows=(2, 2, *(0,) * 130, 1, 2))
    arrays = case.arrays()
    if form == "epoch-state":
        return case.replace(Vp=arrays["Vp"] / 8)
    angles = arrays["Phi"][:, 0, 1]
    turns = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]])
    return case.replace(Phi=0.98 * turns.transpose(2, 0, 1), Rw=4 * arrays["Rw"])


@single("structure")
def general_shaped_transitions() -> Case:
    """Φ is in turn diagonal, triangular each way, symmetric and orthogonal: within 1e-11, and then exactly.

    Exposes a special inverse or product that is wrong, or that is chosen by a tolerance.
    """
    rng = np.random.default_rng(82)
    dense = near_identity(rng, 3)
    skew = dense - dense.T
    orthogonal = np.linalg.solve(np.eye(3) + skew, np.eye(3) - skew)
    shapes = [np.diag(dense.diagonal()), np.triu(dense), np.tril(dense), (dense + dense.T) / 2, orthogonal]
    nearly = shapes + 8 * FAINT * signed(rng, len(shapes), 3, 3)
    return problem(82, "general", rows=(2,) * 11).replace(Phi=[*nearly, *shapes])


@single("structure")
def general_whole_numbers() -> Case:
    """Every entry of Φ and G is 0, 1 or −1, as in a kinematic model with unit steps.

    Exposes an elimination that is skipped for a unit pivot, and terms that cancel exactly.
    """
    case = problem(186, "general", n_w=1)
    Phi = [
        [[-1, 1, 0], [1, 1, 0], [0, 1, -1]],
        [[1, 1, 0], [0, 1, 1], [0, 0, 1]],
        [[1, 0, 1], [-1, 1, 0], [0, 1, -1]],
        [[0, 1, 1], [1, 0, -1], [-1, 1, -1]],
    ]
    return weighted_down(case.replace(Phi=Phi, G=np.sign(case.arrays()["G"])))


@in_forms("structure", *EVERY_FORM)
def unit_entries(form: Form) -> Case:
    """Each row is a state, its negative, a sum or a difference, with a σ within 1e-11 of 1, and R0 is I.

    Exposes a fast path for a direct measurement or for unit weights, and ties between pivots.
    """
    case = problem(83, form, rows=(4,) * 4)
    identity = np.eye(case.n)
    rows = [identity[-1], -identity[0], identity[0] + identity[1], identity[1] - identity[-1]]
    A = np.tile(rows, (case.n_epochs, 1))
    sigma = np.tile([1, 1, 1 + 8 * FAINT, 1], case.n_epochs)
    Rw = None if case.Rw is None else np.ones(case.Rw.shape)
    G = None if case.G is None else np.broadcast_to(identity, case.G.shape)
    return case.replace(A=A, sigma=sigma, R0=identity, Rw=Rw, G=G)


@in_forms("structure", *VARYING_FORMS)
def sparse_correlations(form: Form) -> Case:
    """The first epoch's errors are independent, and later one pair alone is correlated, or all with one σ.

    Exposes a test for correlation that looks at one epoch, one diagonal or one sign.
    """
    case = problem(84, form, rows=(3,) * 5)
    corr = np.tile(np.eye(3), (5, 1, 1))
    corr[1, 0, 2] = corr[1, 2, 0] = 0.5
    corr[2, 1, 2] = corr[2, 2, 1] = -0.5
    corr[4] += 0.4 * (1 - np.eye(3))
    sigma = np.where(case.epoch == 4, 1.25, case.sigma)
    return weighted_down(case.replace(corr=corr.reshape(-1, 3), sigma=sigma))


@single("structure")
def general_intermittent_noise() -> Case:
    """No noise acts at the first and the third step, and at the last only the middle input does.

    Exposes process noise that is switched off by a look at the first step or the first input.
    """
    case = problem(85, "general", noise_mean=True)
    acts = np.array([[0, 0, 0], [1, 1, 1], [0, 0, 0], [0, 1, 0]])
    return case.replace(G=case.arrays()["G"] * acts[:, None, :])
