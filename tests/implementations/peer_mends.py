"""A change to a published library for each of its faults. It shows the cause, since the fault then goes.

Each is a context manager that patches the library.
"""

import contextlib
import importlib
from unittest import mock

import numpy as np
from scipy.linalg import solve_triangular


def mended(run, *mends):
    """`run`, with the `mends` in force while the library works, and not while the reference does."""

    def run_mended(case):
        work = run.prepare(case, in_full=True)
        with contextlib.ExitStack() as stack:
            for mend in mends:
                stack.enter_context(mend())
            return work()

    vars(run_mended).update(algorithm=run.algorithm, accepts=run.accepts)
    return run_mended


def log_density(x, root):
    """Of a normal vector whose covariance has this lower triangular root."""
    whitened = solve_triangular(root, x, lower=True)
    return -(whitened @ whitened + len(x) * np.log(2 * np.pi)) / 2 - np.log(np.abs(root.diagonal())).sum()


def lower_root(*blocks):
    """The triangular root of the sum of the blocks' squares."""
    return np.linalg.qr(np.hstack(blocks).T, mode="r").T


def root_by_correlations(covariance):
    sigma = np.sqrt(np.maximum(covariance.diagonal(), 0))
    divisor = np.where(sigma > 0, sigma, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(divisor, divisor))
    return sigma[:, None] * vectors * np.sqrt(np.maximum(values, 0))


def any_root(covariance):
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return root_by_correlations(covariance)


def by_substitution(otherwise):
    """A function like `numpy.linalg.solve`, that keeps the rows of a lower triangle in their order."""

    def solve(matrix, right):
        is_triangle = not np.triu(matrix, 1).any()
        return solve_triangular(matrix, right, lower=True) if is_triangle else otherwise(matrix, right)

    return solve


# filterpy


def density_without_a_cut_off():
    def logpdf(x, cov):
        return log_density(x, np.linalg.cholesky(cov))

    return mock.patch("filterpy.kalman.kalman_filter.logpdf", logpdf)


def s_of_the_innovations():
    def update(kf, z, R_inv):
        wanted, kf.compute_log_likelihood = kf.compute_log_likelihood, False
        is_known = z is not None and kf.P_inv.any()
        S = kf.H @ kf.P @ kf.H.T + np.linalg.inv(R_inv) if is_known else np.zeros((0, 0))
        as_it_is(kf, z, R_inv)
        kf.S = S
        if wanted:
            kf.log_likelihood = log_density(kf.y, np.linalg.cholesky(S))

    as_it_is = importlib.import_module("filterpy.kalman").InformationFilter.update
    return mock.patch("filterpy.kalman.InformationFilter.update", update)


def inverse_of_the_triangle():
    def inverse(triangle):
        return solve_triangular(triangle, np.eye(len(triangle)), lower=True)

    return mock.patch("filterpy.kalman.square_root.pinv", inverse)


# pykalman


class _Divider:
    """Stands for the inverse of a triangle in ``numpy.dot(inverse, right)``, and substitutes instead."""

    def __init__(self, triangle):
        self.triangle = triangle

    def __array_function__(self, function, types, arguments, keywords):
        return solve_triangular(self.triangle, arguments[1], lower=True)


def inverse_without_a_cut_off():
    """In units that make the diagonal 1. Only a matrix that is singular there keeps its pseudo-inverse."""

    def inverse(matrix):
        sigma = np.sqrt(np.abs(matrix.diagonal()))
        units = np.outer(*[np.exp2(np.round(np.log2(np.where(sigma > 0, sigma, 1))))] * 2)
        return as_it_is(matrix / units, atol=0, rtol=np.finfo(float).eps * 4) / units

    linalg = importlib.import_module("pykalman.standard").linalg
    as_it_is = linalg.pinv
    return mock.patch("pykalman.standard.linalg", mock.Mock(wraps=linalg, pinv=inverse))


def true_inverse():
    return mock.patch("scipy.linalg.pinv", np.linalg.inv)


def substitution_for_the_estimate():
    linalg = importlib.import_module("pykalman.sqrt.cholesky").linalg
    return mock.patch("pykalman.sqrt.cholesky.linalg", mock.Mock(wraps=linalg, pinv=_Divider))


_FACTORS = {}
"""The U-D factors of each P that the mended Bierman filter has formed."""


@contextlib.contextmanager
def time_update_on_the_factors():
    """By QR. `filter_update` passes P from step to step, so each P is remembered with its factors."""
    bierman = importlib.import_module("pykalman.sqrt.bierman")
    udu = bierman.udu
    reconstruct = bierman.UDU_decomposition.reconstruct
    factors = _FACTORS
    factors.clear()

    def remembered(factor):
        P = reconstruct(factor)
        factors[P.tobytes()] = factor
        return P

    def predict(F, Q, offset, x, factor):
        blocks = F @ factor.U * np.sqrt(np.maximum(factor.D, 0)), any_root(Q)
        root = lower_root(*(block[::-1] for block in blocks))[::-1, ::-1]
        pivots = root.diagonal()
        U = np.triu(root / np.where(pivots == 0, 1, pivots), 1) + np.eye(len(x))
        return F @ x + offset, bierman.UDU_decomposition(U, pivots**2)

    with (
        mock.patch.object(bierman.UDU_decomposition, "reconstruct", remembered),
        mock.patch.object(bierman, "udu", lambda P: factors.get(P.tobytes()) or udu(P)),
        mock.patch.object(bierman, "_filter_predict", predict),
    ):
        yield


@contextlib.contextmanager
def likelihood_from_a_root():
    def log_likelihoods(H, offset, R, x, P, z):
        factor = _FACTORS.get(P[0].tobytes())
        P_root = any_root(P[0]) if factor is None else factor.U * np.sqrt(factor.D)
        root = lower_root(H @ P_root, np.linalg.cholesky(R))
        return [log_density(np.asarray(z[0]) - H @ x[0], root)]

    with (
        mock.patch("pykalman.sqrt.bierman._loglikelihoods", log_likelihoods),
        mock.patch("pykalman.sqrt.cholesky._loglikelihoods", log_likelihoods),
    ):
        yield


# kalman-py


def substitution_in_a_triangle():
    return mock.patch("numpy.linalg.solve", by_substitution(np.linalg.solve))


def root_in_any_units():
    return mock.patch("kalman_py.backends.numpy_backend.psd_factor", lambda P, name: any_root(P))


# statsmodels

_SMOOTHER = "statsmodels.tsa.statespace.kalman_smoother"


def tolerance_of(value):
    """In place of 1e-10, for what counts as a variance of zero."""

    def mend():
        def initialize(model, *arguments, **keywords):
            found = as_it_is(model, *arguments, **keywords)
            model._kalman_filters["d"].tolerance_diffuse = value
            return found

        as_it_is = importlib.import_module(_SMOOTHER).KalmanSmoother._initialize_filter
        return mock.patch(f"{_SMOOTHER}.KalmanSmoother._initialize_filter", initialize)

    return mend


def transition_into_the_epoch():
    """In a diffuse epoch the smoother is handed the step into it, in the place of the step out of it."""

    def smooth(model, smoother_output, **keywords):
        model._initialize_smoother(smoother_output)
        smoother = model._kalman_smoothers["d"]
        transitions = np.asarray(model._statespaces["d"].transition)
        kept = transitions.copy()
        smoother.reset()
        for t in reversed(range(model.nobs)):
            if 0 < t < model._kalman_filters["d"].nobs_diffuse:
                transitions[..., t] = kept[..., t - 1]
            next(smoother)
        transitions[:] = kept
        return smoother

    return mock.patch(f"{_SMOOTHER}.KalmanSmoother._smooth", smooth)
