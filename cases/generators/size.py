"""Well-conditioned problems that go past the usual sizes of blocks, buffers and counters.

Most sizes are primes, which leave a remainder after any block. Others are powers of two, which leave none.
"""

import numpy as np

from ..case import Case
from ..synthetic import features as add
from ..synthetic.changes import EVERY_FORM, VARYING_FORMS, Form
from .problems import problem, problem_of
from .recipe import in_forms, single


def _spread_over_states(case: Case) -> Case:
    """The case with rows and noise inputs of unit length, whatever the number of states."""
    arrays = case.arrays()
    arrays["A"] /= np.sqrt(case.n)
    if case.G is not None:
        direct = np.eye(*case.G.shape[1:]) * (np.arange(case.n) < case.q)[:, None]
        arrays["G"] = direct + (case.G - direct) / np.sqrt(max(case.G.shape[1:]))
    if case.Vp is not None:
        arrays["Vp"] /= np.sqrt(max(case.Vp.shape[1:]))
    return case.replace(**arrays)


@in_forms("size", *EVERY_FORM)
def dozens_of_states(form: Form) -> Case:
    """There are 37 states with a dense prior and actual statistics, and 19 rows an epoch.

    Exposes a loop that is unrolled or vectorised and drops its remainder, and arrays of 32.
    """
    case = problem(201, form, n_p=11, n_x=17, n_y=9, rows=(19,) * 4, prior="dense", actual=True)
    return _spread_over_states(case)


@single("size")
def general_dozens_of_states_features() -> Case:
    """The 37 states with a known input, a full Rw, three exact rows and actual correlations.

    Exposes the same faults in the code for those features.
    """
    case = add.with_offset(problem_of(dozens_of_states), 211)
    case = add.with_actual_correlations(add.with_full_weights(case, 211), 211)
    return add.with_exact_rows(case, [18, 20, 75])


@single("size")
def constant_71_states() -> Case:
    """There are 71 constants with no prior, and the first epoch's 43 rows do not determine them.

    Exposes a batch solver's blocks of 64 columns, and a cold start that is written for a few states.
    """
    return _spread_over_states(problem(212, "constant", n_x=71, rows=(43, 223), prior="none"))


@single("size")
def constant_263_epochs() -> Case:
    """Two constants, measured once at each of 263 epochs.

    Exposes a batch solver that has room for a fixed number of epochs.
    """
    return problem(213, "constant", n_x=2, rows=(1,) * 263)


@single("size")
def general_64_states() -> Case:
    """There are 64 each of states, noise inputs and correlated rows, and then 63 rows and 65.

    Exposes a last block that is lost or empty when a size is a whole number of blocks.
    """
    case = problem(202, "general", n_x=64, rows=(64, 63, 65), correlated=True, noise_mean=True)
    return _spread_over_states(case)


@single("size")
def general_263_states() -> Case:
    """There are 263 states, driven by 131 noise inputs.

    Exposes arrays of 128 or 256 states, an index of one byte, and a blocked factorisation's last block.
    """
    return _spread_over_states(problem(203, "general", n_x=263, n_w=131, rows=(37, 71)))


@single("size")
def epoch_state_139_states() -> Case:
    """There are 67 p, 13 x and 59 y.

    Exposes arrays that are sized for a few p, and a packed triangle whose index passes 8192.
    """
    case = problem(204, "epoch-state", n_p=67, n_x=13, n_y=59, rows=(7, 23), noise_mean=True)
    return _spread_over_states(case)


@single("size")
def time_invariant_131_states() -> Case:
    """There are 131 states and as many noise inputs, with the same 67 rows at each epoch.

    Exposes arrays of 64 or 128, and a blocked factorisation's last block.
    """
    return _spread_over_states(problem(205, "time-invariant", n_x=131, rows=(67,) * 3))


@in_forms("size", *VARYING_FORMS)
def many_rows(form: Form) -> Case:
    """The epochs have 128, 13, 1031, 256 and 517 independent rows.

    Exposes a buffer of rows that overflows, and a last part of it that is never taken in.
    """
    case = problem(206, form, rows=(128, 13, 1031, 256, 517))
    return case.replace(sigma=16 * case.sigma)


@single("size")
def time_invariant_263_rows() -> Case:
    """The same 263 independent rows at each of three epochs.

    Exposes a buffer of rows that overflows, and a last part of it that is never taken in.
    """
    case = problem(214, "time-invariant", rows=(263,) * 3)
    return case.replace(sigma=16 * case.sigma)


@in_forms("size", *VARYING_FORMS)
def many_correlated_rows(form: Form) -> Case:
    """The epochs have 21, 263 and 70 rows, whose errors are all correlated.

    Exposes whitening in blocks or in a band, and a determinant that overflows.
    """
    case = problem(207, form, rows=(21, 263, 70), correlated=True)
    return case.replace(sigma=16 * case.sigma)


@single("size")
def general_many_inputs() -> Case:
    """Five states are driven by 263 noise inputs, each with a mean.

    Exposes work arrays that allow no more inputs than a fixed number, or than there are states.
    """
    return _spread_over_states(problem(208, "general", n_x=5, n_w=263, noise_mean=True, rows=(2,) * 3))


@single("size")
def time_invariant_1031_epochs() -> Case:
    """One state, measured once at each of 1031 epochs in the same way.

    Exposes a table of gains that wraps round, and a smoother that looks only so far ahead.
    """
    return problem(210, "time-invariant", n_x=1, rows=(1,) * 1031)


@single("size")
def epoch_state_4133_epochs() -> Case:
    """One p and one x over 4133 epochs, of which 1031 in a row have no measurement.

    Exposes a smoother's store that wraps round or is cut short, and work that is done every so many epochs.
    """
    rows = (*(1,) * 2000, *(0,) * 1031, *(1,) * 1102)
    case = problem(209, "epoch-state", n_p=1, n_x=1, n_y=0, rows=rows)
    return case.replace(Vp=case.arrays()["Vp"] / 4)
