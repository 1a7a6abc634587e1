"""Problems in which something is known exactly, where a zero is hard to tell from a small variance."""

import numpy as np

from ..case import Case
from ..synthetic import features as add
from ..synthetic import signed
from .problems import problem
from .recipe import for_values, single


@single("structure")
def general_zero_prediction() -> Case:
    """The first state is known exactly and no noise acts for two steps, so the whole prediction is certain.

    Exposes a division by the largest variance or by the trace, in the filter or the smoother.
    """
    case = add.with_singular_prior_covariance(problem(311, "general", n_x=2), 311, known=[0, 1])
    return case.replace(G=case.arrays()["G"] * np.reshape([0, 0, 1, 1], (4, 1, 1)))


@single("structure")
def general_zero_prediction_after_reset() -> Case:
    """In mid-arc one step has neither Φ nor noise, so the whole state is set to zero with no variance.

    Exposes a smoother that inverts that prediction, or that carries later data back across it.
    """
    case = problem(312, "general", n_x=2)
    keys = case.arrays()
    keys["Phi"][1] = 0
    keys["G"][1] = 0
    return case.replace(**keys)


@for_values("conditioning", "1e4", "1e6", "1e9")
def exact_after_wide_prior(prior_sigma: float) -> Case:
    """After a prior of this σ, each epoch has one exact row, and two rows with a σ near 1.

    Exposes a stand-in for zero, or a test for it, that is a fixed part of the prior or predicted variance.
    """
    case = add.with_exact_rows(problem(313, "general", rows=(3,) * 5), range(0, 15, 3))
    return case.replace(R0=case.R0 / prior_sigma, z0=case.z0 / prior_sigma)


@single("conditioning")
def general_repeated_constraint() -> Case:
    """The dynamics conserve the sum of the states, and an exact row gives that sum again at every epoch.

    Exposes a division by an innovation variance that should be zero, but that rounding has left near it.
    """
    case = problem(314, "general", n_w=2, rows=(2,) * 8)
    keys = case.arrays()
    # In 64ths, so that the columns of Φ sum to exactly 1, and those of G to exactly 0.
    for key, column_sum in (("Phi", 1), ("G", 0)):
        matrices = np.round(64 * keys[key]) / 64
        matrices[:, -1] = column_sum - matrices[:, :-1].sum(axis=1)
        keys[key] = matrices
    keys["A"][::2] = 1
    keys["z"][::2] = 0.75
    keys["sigma"][::2] = 0
    return case.replace(**keys)


@for_values("conditioning", "1e-6", "1e-9")
def exact_beside_small_variance(drift_sigma: float) -> Case:
    """At every epoch one exact row gives the difference of two clocks, which drift apart by only this σ.

    Exposes a row that is dropped as saying nothing new, and a small variance that is cleared as rounding.
    """
    n_epochs = 8
    rng = np.random.default_rng(315)
    # The states are the two clocks and the rate at which they part. The first input moves both clocks.
    Phi = [[1, 0, 1], [0, 1, 0], [0, 0, 0.875]]
    G = [[1, 0, 0], [1, drift_sigma / 2, 0], [0, 0, drift_sigma / 2]]
    rates = drift_sigma * signed(rng, n_epochs)
    differences = 0.5 + drift_sigma * signed(rng, n_epochs).cumsum()
    return Case(
        R0=np.diag([1, 1, 1 / drift_sigma]),
        z0=signed(rng, 3),
        A=np.tile([[1, -1, 0], [0, 1, 0], [0, 0, 1]], (n_epochs, 1)),
        z=np.column_stack([differences, signed(rng, n_epochs), rates]).ravel(),
        sigma=np.tile([0, 1, drift_sigma], n_epochs),
        epoch=np.arange(n_epochs).repeat(3),
        Phi=[Phi] * (n_epochs - 1),
        G=[G] * (n_epochs - 1),
        Rw=np.ones((n_epochs - 1, 3)),
    )
