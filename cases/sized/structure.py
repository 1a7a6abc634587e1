"""The structure tier at any size, but for the cases with a feature."""

import numpy as np

from ..case import Case
from ..synthetic import with_special_transitions
from ..synthetic.changes import (
    EVERY_FORM,
    FAINT,
    LADDER,
    MOVING_FORMS,
    VARYING_FORMS,
    drifting,
    nearer_the_identity,
    time_invariant,
    with_weaker_correlations,
)
from .recipe import Recipes, Sketch, require

RECIPES = Recipes()


@RECIPES.add(*MOVING_FORMS)
def plain(sketch: Sketch) -> Case:
    """A diagonal prior, independent rows and zero-mean noise."""
    return sketch.problem()


@RECIPES.add("constant")
def state(sketch: Sketch) -> Case:
    """Constants, with a diagonal prior and independent rows."""
    return sketch.problem()


@RECIPES.add("general")
def scalar_measurements(sketch: Sketch) -> Case:
    """One row at each epoch."""
    require(sketch.size.rows is None)
    return sketch.problem(rows=(1,) * 6)


@RECIPES.add(*VARYING_FORMS)
def changing_row_count(sketch: Sketch) -> Case:
    """The number of rows changes at every epoch, from one to more than there are states."""
    require(sketch.size.rows is None)
    case = sketch.problem(rows=(2, sketch.n + 2, 1, 3, 1))
    return case.replace(sigma=2 * case.sigma)


@RECIPES.add(*VARYING_FORMS)
def empty_epochs(sketch: Sketch) -> Case:
    """The first epoch, two in the middle and the last have no measurements."""
    return sketch.problem(7, empty=(0, 2, 3, 6))


@RECIPES.add("general", "epoch-state")
def no_measurements(sketch: Sketch) -> Case:
    """There is no measurement at all, so the prior is only mapped forward."""
    return sketch.problem(4, empty=range(4), noise_mean=True)


@RECIPES.add("general", "epoch-state")
def one_epoch(sketch: Sketch) -> Case:
    """A single epoch, so there is no time update."""
    return sketch.problem(1, prior="dense")


@RECIPES.add(*EVERY_FORM)
def dense_prior(sketch: Sketch) -> Case:
    """A full, unsymmetric R0 correlates every pair of states."""
    return sketch.problem(prior="dense")


@RECIPES.add(*EVERY_FORM)
def correlated_noise(sketch: Sketch) -> Case:
    """The errors of every pair of rows in an epoch are correlated."""
    require(sketch.m > 1)
    return sketch.problem(correlated=True)


@RECIPES.add("general")
def sparse_correlations(sketch: Sketch) -> Case:
    """At each epoch but the first, one row alone is correlated, with the last."""
    require(sketch.m > 1)
    case = sketch.problem(min(sketch.m, 8) + 1)
    corr = np.tile(np.eye(sketch.m), (case.n_epochs, 1, 1))
    for j in range(1, case.n_epochs):
        row = (j - 1) % (sketch.m - 1)
        corr[j, row, -1] = corr[j, -1, row] = 0.5 if j % 2 else -0.5
    return case.replace(corr=corr.reshape(-1, sketch.m))


@RECIPES.add(*MOVING_FORMS)
def noise_mean(sketch: Sketch) -> Case:
    """The process noise has a mean that changes at every step."""
    return sketch.problem(noise_mean=True)


@RECIPES.add(*MOVING_FORMS)
def no_process_noise(sketch: Sketch) -> Case:
    """Deterministic dynamics, with some constants y."""
    return sketch.problem(n_p=0, n_w=0, n_y=sketch.n // 3)


@RECIPES.add("general")
def singular_process_noise(sketch: Sketch) -> Case:
    """One noise input drives every state, so Q has rank one."""
    return sketch.problem(n_w=1)


@RECIPES.add("general")
def more_inputs_than_states(sketch: Sketch) -> Case:
    """There are two more noise inputs than states."""
    return sketch.problem(n_w=sketch.n + 2)


@RECIPES.add("general")
def intermittent_noise(sketch: Sketch) -> Case:
    """No noise acts at the first and the third step, and at the last only the last input does."""
    case = sketch.problem(noise_mean=True)
    G = case.arrays()["G"]
    G[[0, 2]] = 0
    G[3, :, :-1] = 0
    return case.replace(G=G)


@RECIPES.add("epoch-state")
def white_noise(sketch: Sketch) -> Case:
    """Some p are white, with M = 0, and still drive x."""
    return sketch.problem(n_white=(sketch.n + 3) // 4)


@RECIPES.add("epoch-state")
def nondynamic_noise(sketch: Sketch) -> Case:
    """Only the first p drives x; the others enter the measurements alone."""
    return sketch.problem(n_d=1)


@RECIPES.add("general", "epoch-state")
def no_x(sketch: Sketch) -> Case:
    """Coloured noise in every slot, so that each state decays and has noise of its own."""
    return sketch.problem(n_p=sketch.n, n_y=0)


@RECIPES.add(*EVERY_FORM)
def actual_statistics(sketch: Sketch) -> Case:
    """The true prior, measurement noise and process noise all differ from the assumed ones."""
    return sketch.problem(n_y=sketch.n // 3, actual=True)


@RECIPES.add("general", "epoch-state")
def all_features(sketch: Sketch) -> Case:
    """Empty epochs, constants y, a dense prior, correlations, noise means and actual statistics together."""
    traits = {"prior": "dense", "correlated": True, "noise_mean": True, "actual": True}
    return sketch.problem(7, empty=(0, 3, 6), n_y=sketch.n // 4, **traits)


@RECIPES.add(*VARYING_FORMS)
def no_prior(sketch: Sketch) -> Case:
    """No prior, so that the rows alone must determine the state."""
    return sketch.problem(2 * sketch.epochs_to_determine(), prior="none")


@RECIPES.add("general", "constant")
def late_start(sketch: Sketch) -> Case:
    """Half the states have no prior, and the first two epochs have no rows."""
    epochs = sketch.epochs_to_determine() + 3
    return sketch.problem(epochs, empty=(0, 1), prior="singular", correlated=True, noise_mean=True)


@RECIPES.add(*VARYING_FORMS)
def zero_columns(sketch: Sketch) -> Case:
    """Each epoch's rows miss a third of the states altogether, and one row measures nothing."""
    case = sketch.problem(prior="dense")
    A = case.A * ((np.arange(case.n) + case.epoch[:, None]) % 3 != 0)
    A[2 * sketch.m] = 0
    return case.replace(A=A)


@RECIPES.add("general", "constant", "time-invariant")
def unit_entries(sketch: Sketch) -> Case:
    """Each row measures one state directly, and the weights and G are 1."""
    case = sketch.problem()
    rows = np.arange(len(case.z))
    states = (rows % sketch.m if sketch.form == "time-invariant" else rows) % case.n
    identity = np.eye(case.n)
    Rw = None if case.Rw is None else np.ones(case.Rw.shape)
    G = None if case.G is None else np.broadcast_to(identity, case.G.shape)
    return case.replace(A=identity[::-1][states], sigma=1, R0=identity, Rw=Rw, G=G)


@RECIPES.add(*VARYING_FORMS)
def faint_measurements(sketch: Sketch) -> Case:
    """The prior's pivots alternate in sign, and the first rows barely sense half of the states."""
    case = sketch.problem()
    A = case.A.copy()
    A[case.epoch < 2, : (case.n + 1) // 2] *= 3e-8
    return case.replace(A=A, R0=case.R0 * np.resize([1, -1], case.n))


@RECIPES.add("general", "constant")
def zero_pivots(sketch: Sketch) -> Case:
    """The prior's rows are rotated and negated, so its diagonal is zero."""
    case = sketch.problem()
    return case.replace(R0=-np.roll(case.R0, 1, axis=0))


@RECIPES.add("general", "time-invariant")
def zero_measurements(sketch: Sketch) -> Case:
    """The prior mean is zero, and so are the measurements of the first and the third epoch."""
    case = sketch.problem()
    return case.replace(z0=np.zeros(case.n), z=case.z * ~np.isin(case.epoch, (0, 2)))


@RECIPES.add("general", "epoch-state")
def special_transitions(sketch: Sketch) -> Case:
    """The steps are in turn a random walk, a change of sign, growth, and an exchange of states or a decay."""
    return with_special_transitions(sketch.problem(), [0, 1, 2, 3])


@RECIPES.add("general")
def shaped_transitions(sketch: Sketch) -> Case:
    """Φ is in turn diagonal, upper triangular, lower triangular and symmetric."""
    case = sketch.problem()
    dense = case.arrays()["Phi"][0]
    shapes = [np.diag(dense.diagonal()), np.triu(dense), np.tril(dense), (dense + dense.T) / 2]
    return case.replace(Phi=shapes)


@RECIPES.add("general")
def outlier(sketch: Sketch) -> Case:
    """The last measurement of one epoch is 100 σ from what was expected."""
    return _with_outlier(sketch.problem(), 3 * sketch.m - 1, 100)


@RECIPES.add("general", "time-invariant")
def gross_outlier(sketch: Sketch) -> Case:
    """The first measurement of one epoch is 1e10 σ from what was expected."""
    return _with_outlier(sketch.problem(), 2 * sketch.m, 1e10)


@RECIPES.add("general", "constant")
def repeated_rows(sketch: Sketch) -> Case:
    """Each epoch's last row repeats its first, and the third epoch repeats the second, values and all."""
    case = sketch.problem()
    rows = np.arange(len(case.z)).reshape(case.n_epochs, sketch.m)
    rows[:, -1] = rows[:, 0]
    rows[2] = rows[1]
    rows = rows.ravel()
    return case.replace(A=case.A[rows], z=case.z[rows], sigma=case.sigma[rows])


@RECIPES.add("general", "time-invariant")
def faint_correlations(sketch: Sketch) -> Case:
    """The correlations of the measurements, of the prior and of Q are all under 1e-12."""
    case = sketch.problem(correlated=True, prior="dense")
    return with_weaker_correlations(case, np.full(case.n_epochs, FAINT))


@RECIPES.add(*MOVING_FORMS)
def nearly_identity(sketch: Sketch) -> Case:
    """Every transition is within some 1e-12 of the identity."""
    case = sketch.problem()
    return nearer_the_identity(case, np.full(case.n_epochs - 1, 2 * FAINT))


@RECIPES.add("general", "epoch-state")
def weak_couplings(sketch: Sketch) -> Case:
    """From epoch to epoch the correlations grow from 1e-12 to 1e-2, and the transition leaves I as fast."""
    case = sketch.problem(len(LADDER), correlated=True)
    return nearer_the_identity(with_weaker_correlations(case, LADDER), LADDER[1:])


@RECIPES.add("general", "epoch-state")
def nearly_unchanging(sketch: Sketch) -> Case:
    """Every matrix is within 1e-12 of what it was at the epoch before, and later within 1e-9 and 1e-6."""
    case = sketch.problem(10, correlated=sketch.m > 1, noise_mean=True)
    return drifting(case, np.repeat([FAINT, 2.0**-31, 2.0**-21], 3))


@RECIPES.add("general", "constant")
def faint_columns(sketch: Sketch) -> Case:
    """Beside a prior of order one, the partials of the first and the last state are under 1e-12."""
    case = sketch.problem()
    A = case.A.copy()
    A[:, [0, -1]] *= FAINT
    return case.replace(A=A, z=4 * case.z)


@RECIPES.add("general")
def long_gap(sketch: Sketch) -> Case:
    """For 130 epochs in a row there are no measurements."""
    return _forgetful(sketch.problem(134, empty=range(2, 132)))


@RECIPES.add("general")
def steady_state(sketch: Sketch) -> Case:
    """Every matrix is the same for 60 epochs, so the covariance converges."""
    return time_invariant(_forgetful(sketch.problem(60)))


@RECIPES.add("general")
def change_after_steady_state(sketch: Sketch) -> Case:
    """After each long steady state one thing changes: the last entry of Q, R, Φ or H, or the rows stop."""
    new_Q, new_R, new_Phi, new_H, empty_epoch = range(130, 400, 60)
    case = time_invariant(_forgetful(sketch.problem(empty_epoch + 5)))
    is_last_row = np.arange(len(case.z)) % sketch.m == sketch.m - 1
    keys = case.arrays()
    keys["G"] = np.tril(keys["G"])  # The last input then reaches only the last entry of Q.
    keys["Rw"][new_Q:, -1] /= 2
    keys["sigma"][is_last_row & (case.epoch >= new_R)] /= 2
    keys["Phi"][new_Phi:, -1, -1] -= 0.25
    keys["A"][is_last_row & (case.epoch >= new_H), -1] *= 2
    keys["z"][case.epoch == empty_epoch] = np.nan
    return case.replace(**keys)


def _with_outlier(case: Case, row: int, sigmas: float) -> Case:
    z = case.z.copy()
    z[row] += sigmas * case.sigma[row]
    return case.replace(z=z)


def _forgetful(case: Case) -> Case:
    """With every mode of Φ decaying, so that the covariance stays bounded whatever is measured."""
    return case.replace(Phi=case.arrays()["Phi"] / 2)
