"""Small, well-conditioned problems: a plain one in each form of dynamics, then one feature at a time."""

import numpy as np

from ..case import Case
from ..synthetic.changes import EVERY_FORM, MOVING_FORMS, VARYING_FORMS, Form, weighted_down
from .problems import problem
from .recipe import both_forms, in_forms, single


@both_forms("structure")
def plain(form: Form) -> Case:
    """A diagonal prior, two rows an epoch and zero-mean noise, with every matrix varying in time.

    Exposes an epoch index off by one, a frozen Q or R, and a transposed transition.
    """
    return problem(1, form)


@single("structure")
def constant_state() -> Case:
    """Three constants, measured twice at each of five epochs.

    Exposes faults of the measurement update alone, such as σ taken for a variance.
    """
    return problem(2, "constant")


@single("structure")
def time_invariant_plain() -> Case:
    """The plain problem with the same matrices at every epoch, so that only the measurements vary.

    Exposes a transposed transition, and a steady gain that is used from the start.
    """
    return problem(22, "time-invariant")


@single("structure")
def time_invariant_scalar_measurements() -> Case:
    """The same single row at each epoch, and one noise input for three states.

    Exposes a scalar fast path that differs from the matrix one, and an inverse of Q.
    """
    return problem(23, "time-invariant", n_w=1, rows=(1,) * 6)


@single("structure")
def general_scalar_measurements() -> Case:
    """A plain problem with one row at each epoch.

    Exposes a scalar fast path that differs from the matrix one.
    """
    return problem(3, "general", rows=(1,) * 6)


@in_forms("structure", *VARYING_FORMS)
def empty_epochs(form: Form) -> Case:
    """The first epoch, two in the middle and the last have no measurements.

    Exposes missing data taken as zero, and an array left untriangular by the time update.
    """
    return problem(4, form, rows=(0, 2, 0, 0, 2, 2, 0))


@in_forms("structure", *VARYING_FORMS)
def changing_row_count(form: Form) -> Case:
    """The number of rows changes at every epoch, from one to more than there are states.

    Exposes work arrays sized once, and stale rows left from a larger epoch.
    """
    return weighted_down(problem(5, form, rows=(2, 8, 1, 3, 1)))


@in_forms("structure", *EVERY_FORM)
def dense_prior(form: Form) -> Case:
    """A full, unsymmetric R0 correlates all the states, the constants y included.

    Exposes a prior assumed triangular or diagonal, and a transposed factor.
    """
    return problem(6, form, n_y=2, prior="dense")


@in_forms("structure", *EVERY_FORM)
def correlated_noise(form: Form) -> Case:
    """Each epoch's three measurements have correlated errors.

    Exposes correlation ignored, and whitening with the wrong triangle.
    """
    return problem(7, form, rows=(3,) * 4, correlated=True)


@in_forms("structure", *MOVING_FORMS)
def noise_mean(form: Form) -> Case:
    """The process noise has a mean that changes at every step.

    Exposes z_w dropped or wrongly scaled, in the filter or the smoother.
    """
    return problem(8, form, noise_mean=True)


@in_forms("structure", *MOVING_FORMS)
def no_process_noise(form: Form) -> Case:
    """Deterministic dynamics of x, with two constants y and no p.

    Exposes an inverse or Cholesky factor of Q = 0, and loops that assume a noise input.
    """
    return weighted_down(problem(9, form, n_p=0, n_y=2, n_w=0))


@both_forms("structure")
def correlated_without_noise(form: Form) -> Case:
    """The measurement errors are correlated, and there is no process noise.

    Exposes a batch path for such a problem that drops the correlations.
    """
    return weighted_down(problem(24, form, n_p=0, n_w=0, rows=(3,) * 4, correlated=True))


@single("structure")
def general_singular_process_noise() -> Case:
    """One noise input drives three states, so Q has rank one.

    Exposes an inverse or Cholesky factor of Q, and jitter added to make one exist.
    """
    return problem(10, "general", n_w=1)


@single("structure")
def general_more_inputs_than_states() -> Case:
    """Four noise inputs drive two states.

    Exposes a G assumed square or tall.
    """
    return problem(11, "general", n_x=2, n_w=4)


@single("structure")
def epoch_state_white_noise() -> Case:
    """Two of three p are white, with M = 0, and still drive x.

    Exposes a division by M, and a value left over from the previous component.
    """
    return problem(12, "epoch-state", n_p=3, n_x=2, n_white=2)


@single("structure")
def epoch_state_nondynamic_noise() -> Case:
    """Only the first of three p drives x (n_d < n_p); the others enter the measurements alone.

    Exposes slips in the time update's column shift and in the bounds of its V_p loops.
    """
    return problem(13, "epoch-state", n_p=3, n_x=2, n_d=1)


@in_forms("structure", *MOVING_FORMS)
def one_of_each(form: Form) -> Case:
    """One p, one x and one y, with one row an epoch.

    Exposes dimensions of length one that are squeezed away or broadcast.
    """
    return problem(14, form, n_p=1, n_x=1, n_y=1, rows=(1,) * 4)


@both_forms("structure")
def no_x(form: Form) -> Case:
    """Coloured noise and constants, with no dynamic state between them.

    Exposes block offsets and loops that assume n_x > 0.
    """
    return problem(15, form, n_p=2, n_x=0, n_y=2)


@single("structure")
def epoch_state_no_y() -> Case:
    """Coloured noise and dynamic states, with no constant parameter.

    Exposes a slice such as [:-n_y] that goes wrong when n_y = 0.
    """
    return problem(16, "epoch-state", n_y=0)


@single("structure")
def constant_only_y() -> Case:
    """Three constant parameters y, with neither p nor x.

    Exposes code that assumes the array S of p and x is not empty.
    """
    return problem(17, "constant", n_x=0, n_y=3, rows=(2, 1, 4))


@both_forms("structure")
def one_epoch(form: Form) -> Case:
    """A single epoch, so there is no time update and smoothing changes nothing.

    Exposes a time update before the first measurement, and a smoother that needs a step.
    """
    return weighted_down(problem(18, form, rows=(4,)))


@in_forms("structure", *EVERY_FORM)
def actual_statistics(form: Form) -> Case:
    """The true prior, measurement noise and process noise all differ from the assumed ones.

    Exposes a source of error left out of the actual covariance of Section V.
    """
    return problem(19, form, n_y=2, actual=True)


@in_forms("structure", *VARYING_FORMS)
def zero_columns(form: Form) -> Case:
    """Each epoch's rows miss some states altogether, and one row measures nothing.

    Exposes a skipped zero column that skips too much, and a zero row lost from Σ.
    """
    case = problem(20, form, n_y=2, prior="dense")
    A = case.A * ((np.arange(case.n) + case.epoch[:, None]) % 3 != 0)
    A[5] = 0
    return case.replace(A=A)


@both_forms("structure")
def all_features(form: Form) -> Case:
    """Empty and crowded epochs, a dense prior, correlations, noise means and actual statistics together.

    Exposes features that work alone and not in combination.
    """
    noise = {"n_w": 2, "n_d": 2, "n_white": 1, "noise_mean": True, "correlated": True, "actual": True}
    case = problem(21, form, n_p=3, n_x=2, n_y=3, rows=(0, 3, 1, 0, 9, 2, 0), prior="dense", **noise)
    return weighted_down(case)
