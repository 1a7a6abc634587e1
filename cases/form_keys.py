"""Check a form that a user has filled in, and turn it into the keys of a case."""

from collections.abc import Sized
from typing import Any

import numpy as np

from . import exact, factors, roots
from .errors import InputError
from .forms import CovarianceForm, FactorForm, Form, InformationForm
from .shapes import Array, checked, numbers, reshaped

_PER_EPOCH = ("A", "H", "R", "R_root", "z")
_PER_STEP = ("Phi", "G", "Rw", "zw", "F", "Q", "Q_root", "offset")


def keys_of(form: Form) -> dict[str, Any]:
    """The case keys, with general dynamics, that state the same problem as `form`."""
    if not isinstance(form, Form):
        found = type(form).__name__
        raise InputError(f"form: must be an InformationForm, CovarianceForm or FactorForm, not {found}")
    _check_lengths(form)
    if isinstance(form, InformationForm):
        return _information_keys(form)
    if isinstance(form, CovarianceForm):
        return _covariance_keys(form)
    return _factor_keys(form)


def _check_lengths(form: Form) -> None:
    lists = {key: value for key, value in vars(form).items() if key in (*_PER_EPOCH, *_PER_STEP)}
    for key, value in lists.items():
        if not isinstance(value, Sized) or getattr(value, "ndim", 1) == 0:
            raise InputError(f"{key}: must be a list, with an entry for each epoch or step")
    n_epochs = len(form.z)
    if not n_epochs:
        raise InputError("z: has no entries, but a case has at least one epoch")
    for key, value in lists.items():
        wanted = n_epochs if key in _PER_EPOCH else n_epochs - 1
        if len(value) != wanted:
            raise InputError(f"{key}: has {len(value)} entries, but {n_epochs} epochs of z need {wanted}")


def _information_keys(form: InformationForm) -> dict[str, Any]:
    n = numbers("z0", form.z0).size
    keys = {"R0": form.R0, "z0": form.z0}
    keys |= _row_keys(_checked_rows("A", form.A, form.z, n))
    keys |= _step_keys(form.Phi, form.G, form.Rw, form.zw, n)
    return keys


def _covariance_keys(form: CovarianceForm) -> dict[str, Any]:
    n = numbers("x0", form.x0).size
    rows = _checked_rows("H", form.H, form.z, n)
    R = [checked(f"R[{j}]", form.R[j], len(data), len(data)) for j, data in enumerate(rows)]
    keys = {"x0": form.x0, "P0": form.P0}
    keys |= _row_keys(rows)
    keys |= _noise_keys(R)
    G = [factors.noise_factor(f"Q[{j}]", checked(f"Q[{j}]", Q, n, n)) for j, Q in enumerate(form.Q)]
    keys |= _unit_noise_step_keys(form, "Q", G, n)
    return keys


def _factor_keys(form: FactorForm) -> dict[str, Any]:
    n = numbers("x0", form.x0).size
    keys = _prior_keys(form, n)
    rows = _checked_rows("H", form.H, form.z, n)
    sigma = []
    for j, data in enumerate(rows):
        rows[j], deviations = _independent_rows(f"R_root[{j}]", form.R_root[j], data)
        sigma.append(deviations)
    keys |= _row_keys(rows)
    keys["sigma"] = np.concatenate(sigma)
    G = [checked(f"Q_root[{j}]", root, n, None) for j, root in enumerate(form.Q_root)]
    keys |= _unit_noise_step_keys(form, "Q_root", G, n)
    return keys


def _prior_keys(form: FactorForm, n: int) -> dict[str, Any]:
    if not n:
        raise InputError("x0: is empty, but a case has at least one state")
    root = checked("P0_root", form.P0_root, n, n)
    if exact.rank(root) < n:
        raise InputError(
            "P0_root: singular, and a zero variance has no information form; "
            "remove the known parameter from the state, or give it a small variance"
        )
    try:
        R0, z0 = roots.data_equation(checked("x0", form.x0, n), root)
    except OverflowError:
        raise InputError("P0_root: too small; its inverse overflows in float64") from None
    return {"R0": R0, "z0": z0}


def _checked_rows(key: str, A: list[Array], z: list[Array], n: int) -> list[Array]:
    """Each epoch's ``[A z]``. Only z may hold NaN, which is a missing measurement."""
    rows = []
    for j in range(len(z)):
        values = numbers(f"z[{j}]", z[j])
        partials = checked(f"{key}[{j}]", A[j], values.size, n)
        rows.append(np.column_stack([partials, reshaped(f"z[{j}]", values, (values.size,))]))
        if np.isinf(values).any():
            raise InputError(f"z[{j}]: every entry must be finite, or NaN for a missing measurement")
    return rows


def _row_keys(rows: list[Array]) -> dict[str, Any]:
    stacked = np.vstack(rows)
    counts = [len(data) for data in rows]
    return {
        "A": stacked[:, :-1],
        "z": stacked[:, -1],
        "epoch": np.repeat(np.arange(len(rows)), counts),
        "n_epochs": len(rows),
    }


def _noise_keys(covariances: list[Array]) -> dict[str, Any]:
    """`sigma`, and `corr` if any epoch's errors are correlated."""
    if any((np.diag(R) <= 0).any() for R in covariances):
        raise InputError("R: every variance must be positive; a zero variance has no information form")
    sigmas = [np.sqrt(np.diag(R)) for R in covariances]
    keys = {"sigma": np.concatenate(sigmas)}
    if any(np.count_nonzero(R) > len(R) for R in covariances):
        width = max(map(len, covariances))
        blocks = [R / np.outer(sigma, sigma) for R, sigma in zip(covariances, sigmas, strict=True)]
        keys["corr"] = np.vstack([np.pad(block, ((0, 0), (0, width - len(block)))) for block in blocks])
    return keys


def _independent_rows(key: str, given: Array, data: Array) -> tuple[Array, Array]:
    """The measured rows of one epoch's ``[A z]``, with independent errors, and their σ.

    Correlated rows are whitened, because a correlation matrix would be the square of the root.
    """
    root = checked(key, given, len(data), len(data))
    measured = ~np.isnan(data[:, -1])
    is_diagonal = np.count_nonzero(root) == np.count_nonzero(root.diagonal())
    if is_diagonal or not measured.any():
        sigma = np.abs(root.diagonal()[measured])
        if sigma.all():
            return data[measured], sigma
    elif exact.rank(root[measured]) == measured.sum():
        return roots.whiten(root[measured], data[measured]), np.ones(measured.sum())
    raise InputError(f"{key}: singular, and a zero variance has no information form")


def _unit_noise_step_keys(
    form: CovarianceForm | FactorForm, noise_key: str, G: list[Array], n: int
) -> dict[str, Any]:
    """The steps of a form, given a root `G` of each process noise. An offset becomes the noise's mean."""
    zw = []
    for j, given in enumerate(form.offset):
        mean = _noise_mean(G[j], checked(f"offset[{j}]", given, n))
        if mean is None:
            raise InputError(
                f"offset[{j}]: moves the state in a direction in which {noise_key}[{j}] is zero, which has "
                "no information form; subtract the known motion from the state and from z, or give that "
                "direction a variance"
            )
        zw.append(mean)
    F = [checked(f"F[{j}]", step, n, n) for j, step in enumerate(form.F)]
    Rw = [np.ones(len(mean)) for mean in zw]
    return _step_keys(F, G, Rw, zw, n)


def _noise_mean(G: Array, offset: Array) -> Array | None:
    """The mean of unit noise that `G` turns into `offset`, or ``None`` if there is none."""
    scale = np.linalg.norm(G, axis=1)
    noisy = scale > 0
    mean = np.zeros(G.shape[1])
    if noisy.any():
        mean = np.linalg.lstsq(G[noisy] / scale[noisy, None], offset[noisy] / scale[noisy], rcond=None)[0]
    missed = np.abs(G @ mean - offset)
    return None if (missed > 1e-12 * scale * np.linalg.norm(mean)).any() else mean


def _step_keys(Phi: list[Array], G: list[Array], Rw: list[Array], zw: list[Array], n: int) -> dict[str, Any]:
    """Stack the steps, padding the noise inputs to one width."""
    steps = len(Phi)
    inputs = [numbers(f"Rw[{j}]", weights).size for j, weights in enumerate(Rw)]
    width = max(inputs, default=0)
    keys = {
        "Phi": np.zeros((steps, n, n)),
        "G": np.zeros((steps, n, width)),
        "Rw": np.ones((steps, width)),
        "zw": np.zeros((steps, width)),
    }
    for j, n_w in enumerate(inputs):
        keys["Phi"][j] = checked(f"Phi[{j}]", Phi[j], n, n)
        keys["G"][j, :, :n_w] = checked(f"G[{j}]", G[j], n, n_w)
        keys["Rw"][j, :n_w] = checked(f"Rw[{j}]", Rw[j], n_w)
        keys["zw"][j, :n_w] = checked(f"zw[{j}]", zw[j], n_w)
    return keys
