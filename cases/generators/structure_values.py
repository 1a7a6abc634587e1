"""Well-conditioned problems with the special values that real models have and random ones do not."""

import numpy as np

from ..case import Case
from ..synthetic import with_special_transitions
from ..synthetic.changes import EVERY_FORM, Form, time_invariant
from .problems import problem
from .recipe import both_forms, in_forms, single


@in_forms("structure", *EVERY_FORM)
def zero_measurements(form: Form) -> Case:
    """The prior mean is zero, and so are one whole epoch's measurements and some others.

    Exposes a zero taken for a missing measurement, and an update skipped when its residual is zero.
    """
    case = problem(41, form)
    return case.replace(z0=np.zeros(case.n), z=case.z * [0, 0, 1, 0, 0, 0, 1, 1, 0, 1])


@both_forms("structure")
def special_transitions(form: Form) -> Case:
    """The steps are in turn a random walk, a change of sign, growth, and an exchange of states or a decay.

    Exposes noise skipped when the transition is the identity, and an M assumed to lie between 0 and 1.
    """
    return with_special_transitions(problem(42, form), [0, 1, 2, 3])


@both_forms("structure")
def steady_state(form: Form) -> Case:
    """Every matrix is the same for 60 epochs, so the covariance converges.

    Exposes a gain frozen once it changes little, and a shortcut for a model that does not vary.
    """
    return time_invariant(problem(43, form, n_p=1, n_x=1, n_y=0, rows=(2,) * 60))


@both_forms("structure")
def no_measurements(form: Form) -> Case:
    """There is no measurement at all, so the prior is only mapped forward.

    Exposes sizes taken from the first or the largest measurement, and reductions of an empty array.
    """
    return problem(44, form, rows=(0,) * 4, noise_mean=True)


@single("structure")
def general_outlier() -> Case:
    """One measurement is 100 σ from what was expected, so that its density underflows.

    Exposes a residual that is gated or clipped, and a log-likelihood that is taken from a density.
    """
    case = problem(45, "general")
    return case.replace(z=case.z + 100 * case.sigma * (np.arange(len(case.z)) == 5))
