"""Well-conditioned problems with the features of format 2, and some of them in other units."""

import numpy as np

from ..case import Case
from ..synthetic import features as add
from ..synthetic import rescaled
from ..synthetic.changes import Form
from . import guards
from .problems import problem, problem_of
from .recipe import both_forms, single
from .scaling import in_mixed_units


@both_forms("structure")
def known_input(form: Form) -> Case:
    """A known input moves every p and x, also where no noise does, beside noise that has a mean.

    Exposes an offset that is dropped, late or mapped by the transition, in the filter or the smoother.
    """
    return add.with_offset(problem(51, form, n_w=1, noise_mean=True), 51)


@single("structure")
def general_whole_numbers_known_input() -> Case:
    """A known input to the model whose Φ and G hold only 0, 1 and −1.

    Exposes a shortcut for unit pivots, in code that is kept for steps with a feature.
    """
    return add.with_offset(problem_of(guards.general_whole_numbers), 86)


@single("structure")
def general_exact_state() -> Case:
    """At two epochs two exact rows fix the whole state, and leave nothing for a third, noisy row to tell.

    Exposes code that needs at least one uncertain state.
    """
    return add.with_exact_rows(problem(587, "general", n_x=2, rows=(1, 3, 1, 3, 2)), [1, 3, 5, 6])


@single("conditioning")
def constant_repeated_constraint() -> Case:
    """One exact row comes again at a later epoch, when it says nothing new.

    Exposes a division by the variance of its innovation, which is zero.
    """
    case = problem(88, "constant", rows=(2,) * 3)
    A = case.A.copy()
    z = case.z.copy()
    A[[1, 4]] = [0, 1, 0]
    z[[1, 4]] = 0.75
    return add.with_exact_rows(case.replace(A=A, z=z), [1, 4])


@single("structure")
def general_exact_measurements() -> Case:
    """Some rows have no error: one alone at its epoch, and others first, last or between correlated ones.

    Exposes a zero σ that is divided by, skipped or replaced by a small one.
    """
    case = problem(852, "general", n_y=1, rows=(3, 1, 3, 2, 3), correlated=True)
    return add.with_exact_rows(case, [0, 3, 5, 11])


@single("structure")
def epoch_state_exact_measurements() -> Case:
    """Exact rows on states that only p drives, so that they fix combinations at the epochs before them too.

    Exposes a smoother that inverts a singular covariance, and a constraint that fades.
    """
    return add.with_exact_rows(problem(553, "epoch-state", n_p=1), [2, 3, 6, 7])


@single("structure")
def general_exact_positions() -> Case:
    """Every row is exact, and measures the first state alone.

    Exposes the root of a variance that rounding has left negative, and a floor under the variances.
    """
    case = problem(54, "general", rows=(1,) * 5)
    return case.replace(A=case.A * np.eye(1, case.n), sigma=0)


@single("structure")
def general_exact_last_state() -> Case:
    """At each epoch an exact row measures the last state alone, beside a noisy row on them all.

    Exposes the 0/0 that a UD update meets in the columns before that state.
    """
    case = problem(89, "general")
    A = case.A.copy()
    A[::2, :-1] = 0
    return add.with_exact_rows(case.replace(A=A), range(0, len(A), 2))


@single("structure")
def constant_constraints() -> Case:
    """Four constants with no prior, and two constraints on them among the measurements.

    Exposes a batch solver that weights a constraint, or leaves its misfit out of Σ.
    """
    case = problem(655, "constant", n_x=4, rows=(5, 2, 2), prior="none")
    return add.with_exact_rows(case, [1, 6])


@single("structure")
def general_known_start() -> Case:
    """The first state is known exactly, and one noise input takes three steps to reach every direction.

    Exposes an inverse or a Cholesky factor of P0 or of an early prediction.
    """
    return add.with_singular_prior_covariance(problem(56, "general", n_w=1), 56, known=[0, 1, 2])


@single("structure")
def epoch_state_known_states() -> Case:
    """One p starts from a known value, and one x is a known constant throughout.

    Exposes a state of zero variance that is left out of the measurements, or that is moved by them.
    """
    case = add.with_singular_prior_covariance(problem(57, "epoch-state"), 57, known=[0, 3])
    return case.replace(Vp=case.arrays()["Vp"] * [[1], [0], [1]])


@single("structure")
def general_tied_prior() -> Case:
    """The prior covariance is singular with no zero on its diagonal, as one state is a sum of the others.

    Exposes a test for a known state that looks at the variances alone.
    """
    case = problem(458, "general", n_y=1, n_w=1)
    return add.with_singular_prior_covariance(case, 458, known=[1], tied=True)


@single("structure")
def general_singular_transition() -> Case:
    """A state is white at two steps, and at a third two rows of Φ are in proportion; noise fills the rank.

    Exposes an inverse of Φ, and a test for a singular one that looks only for zeros.
    """
    return add.with_singular_steps(problem(59, "general", n_y=1), ["white", "merge", None, "white"], state=1)


@single("structure")
def general_zero_transition() -> Case:
    """At two steps Φ is zero, so the whole state starts afresh.

    Exposes information that outlives such a step, in the filter or the smoother.
    """
    case = problem(60, "general", noise_mean=True)
    return case.replace(Phi=case.arrays()["Phi"] * np.reshape([1, 0, 0, 1], (4, 1, 1)))


@single("structure")
def general_delay() -> Case:
    """The first state is a copy of the second as it was an epoch before, as in a filter that clones a pose.

    Exposes an inverse of Φ or of Q, where both are singular.
    """
    return add.with_singular_steps(problem(61, "general"), ("delay",) * 4)


@single("structure")
def general_reset() -> Case:
    """At two steps the second state is set to a known value, with no noise.

    Exposes a reset that leaves the old variance or the old correlations.
    """
    case = add.with_singular_steps(problem(62, "general"), ["reset", None, "reset", None], state=1)
    return add.with_offset(case, 62)


_PASSES = [
    [1, 0, 1, 1, 1],
    [1, 1, 1, 1, 1],
    [0, 1, 1, 1, 1],
    [0, 0, 1, 1, 1],
    [1, 0, 1, 0, 1],
    [1, 1, 1, 0, 1],
]


@single("structure")
def general_states_with_priors() -> Case:
    """Three slots lose and gain states, each of which enters with a prior, beside one x and one y that stay.

    Exposes a leaving state taken as zero, and a slot that keeps something of its last state.
    """
    return add.with_changing_states(problem(63, "general", n_x=4, n_y=1, rows=(2,) * 6), 63, _PASSES)


@single("structure")
def general_states_without_priors() -> Case:
    """States enter with no prior, as phase ambiguities do, and one slips: it starts afresh in its slot.

    Exposes a large variance in place of none, and a slip that keeps the old information.
    """
    case = problem(64, "general", n_x=4, n_y=1, rows=(3,) * 6)
    return add.with_changing_states(case, 64, _PASSES, fresh=[(1, 1), (2, 2), (4, 0), (5, 1)])


@single("structure")
def general_state_seen_late() -> Case:
    """A state enters with no prior at an epoch with no rows, so in mid-arc the state is not determined.

    Exposes a filter that stops at a singular array, and a smoother that needs the filter's covariance.
    """
    case = problem(65, "general", rows=(2, 2, 0, 3, 2))
    return add.with_changing_states(case, 65, [[0, 1, 1]] * 2 + [[1, 1, 1]] * 3, fresh=[(2, 0)])


@both_forms("structure")
def full_rw(form: Form) -> Case:
    """The noise inputs are correlated, in truth otherwise than is assumed, and have a mean.

    Exposes an Rw that is taken as diagonal, triangular or transposed.
    """
    return add.with_full_weights(problem(66, form, noise_mean=True, actual=True), 66)


@single("structure")
def general_unmodelled_correlations() -> Case:
    """The filter takes the measurement errors as independent, but they are correlated.

    Exposes an actual covariance that uses the assumed correlations.
    """
    return add.with_actual_correlations(problem(67, "general", rows=(3, 1, 2, 3)), 67)


@single("structure")
def epoch_state_wrong_correlations() -> Case:
    """The true correlations and σ of the measurements both differ from the assumed ones.

    Exposes true errors that are whitened by their own root, and σ applied on the wrong side of it.
    """
    case = problem(68, "epoch-state", rows=(3, 2, 0, 3), correlated=True, actual=True)
    return add.with_actual_correlations(case, 68)


@single("structure")
def general_format_2() -> Case:
    """Every feature of format 2 at once, with correlated rows and two constants y.

    Exposes features that work alone and not in combination.
    """
    case = problem(69, "general", n_x=4, n_y=2, rows=(2, 3, 0, 2, 3, 2), correlated=True, noise_mean=True)
    case = add.with_singular_steps(case, [None, "white", None, "merge", None], state=2)
    case = add.with_changing_states(case, 69, np.pad(_PASSES, ((0, 0), (0, 1)), constant_values=1))
    case = add.with_singular_prior_covariance(case, 69, known=[2])
    case = add.with_exact_rows(add.with_offset(case, 69), [3, 8])
    return add.with_actual_correlations(add.with_full_weights(case, 69), 69)


@single("scaling")
def general_small_exact_measurements() -> Case:
    """The problem with exact measurements, its states and rows times 2^-100.

    Exposes a fixed small σ in place of zero.
    """
    return rescaled(problem_of(general_exact_measurements), states=-100, rows=-100)


@single("scaling")
def general_small_reset() -> Case:
    """The problem with a reset, its states times 2^-100.

    Exposes a small number in place of a zero in D, or on the diagonal of a root, after a time update.
    """
    return rescaled(problem_of(general_reset), states=-100)


@single("scaling")
def general_known_start_mixed_units() -> Case:
    """The problem with a known start, its states times 2^40, 1 and 2^-40 in turn.

    Exposes a fixed small variance in place of zero, and a rank that is found by a tolerance.
    """
    return in_mixed_units(problem_of(general_known_start), 40)


@single("scaling")
def general_singular_transition_mixed_units() -> Case:
    """The problem with a singular transition, its states times 2^40, 1 and 2^-40 in turn.

    Exposes a pseudo-inverse of Φ, and jitter that makes it invertible.
    """
    return in_mixed_units(problem_of(general_singular_transition), 40)


@single("scaling")
def general_large_states_without_priors() -> Case:
    """The problem whose states enter with no prior, its states times 2^100.

    Exposes a fixed large variance in place of none.
    """
    case = problem_of(general_states_without_priors)
    unit = 2.0**100
    arrays = rescaled(case, states=100).arrays()
    return case.replace(**arrays | {"G": arrays["G"] / unit, "Rw": arrays["Rw"] / unit})
