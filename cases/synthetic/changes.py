"""The forms of a synthetic problem, and changes that suit any size and work entry by entry."""

from typing import Literal

import numpy as np

from ..case import Case
from ..support.arrays import Array

Form = Literal["general", "epoch-state", "constant", "time-invariant"]
"""The forms of dynamics, and general dynamics in a model that is the same at every epoch."""
VARYING_FORMS: tuple[Form, ...] = ("general", "epoch-state", "constant")
MOVING_FORMS: tuple[Form, ...] = ("general", "epoch-state", "time-invariant")
EVERY_FORM: tuple[Form, ...] = ("general", "epoch-state", "constant", "time-invariant")
OF_A_STEP = ("M", "Vp", "Phi", "G", "Rw", "actual_Rw")
OF_A_ROW = ("A", "sigma", "corr", "actual_sigma", "actual_corr")
"""The keys of the model that have an entry for each step, and for each row."""
FAINT = 2.0**-41
"""A term that is smaller than any usual tolerance, and still some hundred budgets."""
LADDER = np.ldexp(1.0, [-38, -31, -28, -21, -18, -15, -11, -8, -5])
"""Sizes of a term from epoch to epoch. They rise, so that no error hides behind a larger, earlier one."""


def time_invariant(case: Case) -> Case:
    """The case with its first epoch's model at every epoch. Its data, `zw` and `offset` still vary."""
    first_rows = np.resize(np.arange(case.rows(0).stop), len(case.z))
    repeated = {}
    for key, array in case.arrays().items():
        if key in OF_A_STEP:
            repeated[key] = array[:1].repeat(case.n_epochs - 1, axis=0)
        elif key in OF_A_ROW:
            repeated[key] = array[first_rows]
    return case.replace(**repeated)


def weighted_down(case: Case) -> Case:
    """The case with each σ times the number of rows in its epoch.

    Where the data far outweigh the prediction, a covariance update cancels digits. In the structure tier a
    correct Kalman filter must stay well under the threshold of an SRIF.
    """
    rows = np.bincount(case.epoch)[case.epoch]
    actual_sigma = None if case.actual_sigma is None else case.actual_sigma * rows
    return case.replace(sigma=case.sigma * rows, actual_sigma=actual_sigma)


def with_weaker_correlations(case: Case, sizes: Array) -> Case:
    """Each epoch's correlations times its entry of `sizes`. That goes for the prior and for G too."""
    arrays = case.arrays()
    width = case.rows(0).stop
    diagonal = np.tile(np.eye(width), (case.n_epochs, 1))
    changes = {"corr": np.where(diagonal, 1.0, arrays["corr"] * sizes[case.epoch, None])}
    changes["R0"] = np.where(np.eye(case.n), case.R0, case.R0 * 2 * sizes[0])
    if case.G is not None:
        changes["G"] = np.where(np.eye(case.n), case.G, case.G * sizes[1:, None, None])
    return case.replace(**changes)


def nearer_the_identity(case: Case, sizes: Array) -> Case:
    """Each transition's difference from the identity, times its entry of `sizes`."""
    if case.Phi is not None:
        identity = np.eye(case.n)
        return case.replace(Phi=identity + 4 * (case.Phi - identity) * sizes[:, None, None])
    if case.M is not None and case.Vp is not None:
        return case.replace(M=1 - case.M * sizes[:, None], Vp=case.Vp * sizes[:, None, None])
    return case


def drifting(case: Case, sizes: Array) -> Case:
    """A nearly time-invariant case: from each epoch to the next, its matrices move by an entry of `sizes`."""
    varying = case.arrays()
    changes = {}
    for key, first in time_invariant(case).arrays().items():
        if key not in (*OF_A_STEP, *OF_A_ROW):
            continue
        moves = varying[key] - first
        if not moves.any():
            continue
        by_epoch = moves.reshape(case.n_epochs - (key in OF_A_STEP), -1)
        by_epoch[1:] *= sizes[-len(by_epoch) + 1 :, None] / np.abs(by_epoch).max()
        changes[key] = first + by_epoch.cumsum(axis=0).reshape(first.shape)
    return case.replace(**changes)
