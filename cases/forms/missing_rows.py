"""Missing values as a filter meets them: a measurement vector of fixed width, with NaN in places.

A case keeps only the rows that were measured, so the absent ones are made up. They are made to do harm to a
filter that lets them in: their partials and σ are like those of the real rows, with which their noise is
correlated.
"""

import random
from dataclasses import replace

import numpy as np

from ..model.problem import Problem
from ..support.arrays import Array
from ..support.limits import MAX_ENTRIES
from . import CovarianceForm

_CORRELATION = 0.625


def with_absent_rows(form: CovarianceForm, case: Problem) -> CovarianceForm:
    """`form` with every epoch one row wider than its widest. The measured rows keep their order."""
    width = max(map(len, form.z)) + 1
    if case.n_epochs * width * max(width, case.n) > MAX_ENTRIES:
        raise NotImplementedError("an epoch has too many rows for every epoch to be given as many")
    partials, sigma = _model_rows(form, case)
    epochs = []
    for j in range(case.n_epochs):
        draws = random.Random(j)
        is_absent = _absent_places(j, width, width - len(form.z[j]), draws)
        models = [int(draws.random() * len(sigma)) for _ in range(is_absent.sum())]
        signs = np.reshape([draws.random() < 0.5 for _ in range(len(models) * case.n)], (-1, case.n)) * 2 - 1
        H = np.empty((width, case.n))
        H[~is_absent] = form.H[j]
        H[is_absent] = partials[models] * signs * case.slots(j)
        z = np.full(width, np.nan)
        z[~is_absent] = form.z[j]
        epochs.append((H, _covariance(form.R[j], sigma[models], is_absent), z))
    H, R, z = map(list, zip(*epochs, strict=True))
    return replace(form, H=H, R=R, z=z)


def _model_rows(form: CovarianceForm, case: Problem) -> tuple[Array, Array]:
    """Partials and σ for absent rows to copy: the case's own, or else ones as precise as the prior."""
    usable = (case.sigma > 0) & case.A.any(axis=1)
    if usable.any():
        return case.A[usable], case.sigma[usable]
    deviations = np.sqrt(form.P0.diagonal())
    return 1 / np.where(deviations > 0, deviations, 1.0)[None], np.ones(1)


def _absent_places(j: int, width: int, count: int, draws: random.Random) -> np.ndarray:
    """A mask of the `count` absent rows. One moves by a place each epoch, so that neighbours differ."""
    keys = np.array([draws.random() for _ in range(width)])
    keys[j % width] = -1
    is_absent = np.zeros(width, bool)
    is_absent[np.argsort(keys)[:count]] = True
    return is_absent


def _covariance(measured: Array, sigma: Array, is_absent: np.ndarray) -> Array:
    """R for all the rows. Each absent error is a multiple of one measured error, plus independent noise."""
    noisy = np.flatnonzero(measured.diagonal())
    shares = np.zeros((len(sigma), len(measured)))
    if noisy.size:
        partners = np.resize(noisy, len(sigma))
        shares[range(len(sigma)), partners] = _CORRELATION * sigma / np.sqrt(measured.diagonal()[partners])
    cross = shares @ measured
    own = cross @ shares.T
    own = (own + own.T) / 2
    np.fill_diagonal(own, sigma**2)
    R = np.empty((len(is_absent),) * 2)
    R[np.ix_(~is_absent, ~is_absent)] = measured
    R[np.ix_(is_absent, ~is_absent)] = cross
    R[np.ix_(~is_absent, is_absent)] = cross.T
    R[np.ix_(is_absent, is_absent)] = own
    return R
