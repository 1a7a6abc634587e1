"""Check a form that a user has filled in, and turn it into the keys of a case."""

from collections.abc import Sized
from typing import Any

import numpy as np

from ..linalg import exact, factors, roots
from ..support.arrays import Array, checked, is_diagonal, numbers, reshaped
from ..support.errors import InputError
from . import CovarianceForm, FactorForm, Form, InformationForm, slots

_PER_EPOCH = ("A", "H", "R", "R_root", "z")
_PER_STEP = ("Phi", "G", "Rw", "zw", "F", "Q", "Q_root", "offset")


def keys_of(form: Form) -> dict[str, Any]:
    """The case keys, with general dynamics, that state the same problem as `form`."""
    if not isinstance(form, Form):
        found = type(form).__name__
        raise InputError(f"form: must be an InformationForm, CovarianceForm or FactorForm, not {found}")
    _check_lengths(form)
    form = slots.in_fixed_slots(form)
    keys = {"active": form.active}
    if isinstance(form, InformationForm):
        return keys | _information_keys(form)
    if isinstance(form, CovarianceForm):
        return keys | _covariance_keys(form)
    return keys | _factor_keys(form)


def _check_lengths(form: Form) -> None:
    lists = {key: value for key, value in vars(form).items() if key in (*_PER_EPOCH, *_PER_STEP)}
    if isinstance(form, InformationForm) and form.offset is None:
        del lists["offset"]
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
    keys |= row_keys(_checked_rows("A", form.A, form.z, n))
    keys |= step_keys(form.Phi, form.G, form.Rw, form.zw, n)
    if form.offset is not None:
        keys["offset"] = np.reshape(
            [checked(f"offset[{j}]", v, n) for j, v in enumerate(form.offset)], (-1, n)
        )
    return keys


def _covariance_keys(form: CovarianceForm) -> dict[str, Any]:
    n = numbers("x0", form.x0).size
    rows = _checked_rows("H", form.H, form.z, n)
    R = [checked(f"R[{j}]", form.R[j], len(data), len(data)) for j, data in enumerate(rows)]
    keys = {"x0": form.x0, "P0": form.P0}
    keys |= row_keys(rows)
    keys |= noise_keys(R)
    G = [factors.noise_factor(f"Q[{j}]", checked(f"Q[{j}]", Q, n, n)) for j, Q in enumerate(form.Q)]
    keys |= _unit_noise_step_keys(form, G, n)
    return keys


def _factor_keys(form: FactorForm) -> dict[str, Any]:
    n = numbers("x0", form.x0).size
    keys = _prior_keys(form, n)
    rows = _checked_rows("H", form.H, form.z, n)
    sigma = []
    for j, data in enumerate(rows):
        rows[j], deviations = _independent_rows(f"R_root[{j}]", form.R_root[j], data)
        sigma.append(deviations)
    keys |= row_keys(rows)
    keys["sigma"] = np.concatenate(sigma)
    G = [checked(f"Q_root[{j}]", root, n, None) for j, root in enumerate(form.Q_root)]
    keys |= _unit_noise_step_keys(form, G, n)
    return keys


def _prior_keys(form: FactorForm, n: int) -> dict[str, Any]:
    if not n:
        raise InputError("x0: is empty, but a case has at least one state")
    root = checked("P0_root", form.P0_root, n, n)
    if exact.rank(root) < n:
        rows = factors.prior_rows_of_root(checked("x0", form.x0, n), root)
        return dict(zip(("R0", "z0", "sigma0"), rows, strict=True))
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


def row_keys(rows: list[Array]) -> dict[str, Any]:
    """The measurements, from each epoch's ``[A z]``."""
    stacked = np.vstack(rows)
    counts = [len(data) for data in rows]
    return {
        "A": stacked[:, :-1],
        "z": stacked[:, -1],
        "epoch": np.repeat(np.arange(len(rows)), counts),
        "n_epochs": len(rows),
    }


def noise_keys(covariances: list[Array]) -> dict[str, Any]:
    """`sigma`, and `corr` if any epoch's errors are correlated."""
    for j, R in enumerate(covariances):
        if (np.diag(R) < 0).any() or R[np.diag(R) == 0].any() or R[:, np.diag(R) == 0].any():
            raise InputError(f"R[{j}]: a variance must be positive, or else 0 with its whole row and column")
    sigmas = [np.sqrt(np.diag(R)) for R in covariances]
    keys = {"sigma": np.concatenate(sigmas)}
    if not all(map(is_diagonal, covariances)):
        width = max(map(len, covariances))
        divisors = [np.where(sigma > 0, sigma, 1.0) for sigma in sigmas]
        blocks = [R / np.outer(sigma, sigma) for R, sigma in zip(covariances, divisors, strict=True)]
        keys["corr"] = np.vstack([np.pad(block, ((0, 0), (0, width - len(block)))) for block in blocks])
    return keys


def _independent_rows(key: str, given: Array, data: Array) -> tuple[Array, Array]:
    """The measured rows of one epoch's ``[A z]``, with independent errors, and their σ.

    Correlated rows are whitened, because a correlation matrix would be the square of the root.
    """
    root = checked(key, given, len(data), len(data))
    measured = ~np.isnan(data[:, -1])
    noisy = measured & root.any(axis=1)
    if is_diagonal(root) or not noisy.any():
        return data[measured], np.abs(root.diagonal()[measured])
    if exact.rank(root[noisy]) < noisy.sum():
        raise InputError(f"{key}: singular; give an exact measurement as a row of its own, with zeros here")
    whitened = data.copy()
    whitened[noisy] = roots.whiten(root[noisy], data[noisy])
    return whitened[measured], noisy[measured].astype(float)


def _unit_noise_step_keys(form: CovarianceForm | FactorForm, G: list[Array], n: int) -> dict[str, Any]:
    """The steps of a form, given a root `G` of each process noise.

    If every offset can be stated as a mean of the noise it is, since format 1 has no `offset` key.
    """
    offsets = [checked(f"offset[{j}]", given, n) for j, given in enumerate(form.offset)]
    means = [mean for mean in map(_noise_mean, G, offsets) if mean is not None]
    F = [checked(f"F[{j}]", step, n, n) for j, step in enumerate(form.F)]
    Rw = [np.ones(root.shape[1]) for root in G]
    if len(means) == len(offsets):
        return step_keys(F, G, Rw, means, n)
    return step_keys(F, G, Rw, [0 * weights for weights in Rw], n) | {"offset": np.array(offsets)}


def _noise_mean(G: Array, offset: Array) -> Array | None:
    """The mean of unit noise that `G` turns into `offset`, or ``None`` if there is none."""
    scale = np.linalg.norm(G, axis=1)
    noisy = scale > 0
    mean = np.zeros(G.shape[1])
    if noisy.any():
        mean = np.linalg.lstsq(G[noisy] / scale[noisy, None], offset[noisy] / scale[noisy], rcond=None)[0]
    residual = np.abs(G @ mean - offset)
    return None if (residual > 1e-12 * scale * np.linalg.norm(mean)).any() else mean


def step_keys(Phi: list[Array], G: list[Array], Rw: list[Array], zw: list[Array], n: int) -> dict[str, Any]:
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
