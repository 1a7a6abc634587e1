"""A case epoch by epoch, in the two forms that filters take, and the way back."""

from collections.abc import Sized
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import exact, factors
from .errors import InputError
from .limits import MAX_ENTRIES
from .shapes import Array, fits, numbers

if TYPE_CHECKING:
    from .case import Case


@dataclass(frozen=True, kw_only=True)
class InformationForm:
    """``R0 X = z0 − ν``; ``A[j] X = z[j] − ν``; ``X' = Phi[j] X + G[j] w`` with ``Rw[j] w = zw[j] − ν``.

    Every ν has unit covariance. `A` and `z` have an entry per epoch and the others one fewer; each `Rw` is
    a diagonal, as a vector. For epoch-state dynamics `Phi` is the matrix of Eq. 3-4, singular where M is 0.
    """

    R0: Array
    z0: Array
    A: list[Array]
    z: list[Array]
    Phi: list[Array]
    G: list[Array]
    Rw: list[Array]
    zw: list[Array]


@dataclass(frozen=True, kw_only=True)
class CovarianceForm:
    """``X ~ N(x0, P0)``; ``z[j] = H[j] X + N(0, R[j])``; ``X' = F[j] X + offset[j] + N(0, Q[j])``.

    `H`, `R` and `z` have an entry per epoch and the others one fewer.
    """

    x0: Array
    P0: Array
    H: list[Array]
    R: list[Array]
    z: list[Array]
    F: list[Array]
    Q: list[Array]
    offset: list[Array]


def transitions(case: "Case") -> tuple[Array, Array, Array, Array]:
    """``Phi, G, Rw, zw`` of Eq. 3-1 for any kind of dynamics, stacked by step. No rounding is involved."""
    steps, n, n_p = case.n_epochs - 1, case.n, case.n_p
    Phi, G = np.tile(np.eye(n), (steps, 1, 1)), np.zeros((steps, n, 0))
    if case.Rw is None or case.zw is None:
        return Phi, G, np.zeros((steps, 0)), np.zeros((steps, 0))
    if case.Phi is not None and case.G is not None:
        Phi, G = case.Phi.copy(), case.G.copy()
    else:
        Phi[:, range(n_p), range(n_p)] = case.M
        Phi[:, n_p : case.q, :n_p] = case.Vp
        G = np.tile(np.eye(n, n_p), (steps, 1, 1))
    return Phi, G, case.Rw.copy(), case.zw.copy()


def correlation(case: "Case", j: int) -> Array | None:
    """The correlation matrix of epoch `j`'s rows, or ``None`` if the case has no correlations."""
    rows = case.rows(j)
    return None if case.corr is None else case.corr[rows, : rows.stop - rows.start]


def whitened(case: "Case", j: int) -> tuple[Array, Array]:
    """``A, z`` of epoch `j`, scaled to unit covariance."""
    rows = case.rows(j)
    data = np.column_stack([case.A[rows], case.z[rows]]) / case.sigma[rows, None]
    corr = correlation(case, j)
    if corr is not None and len(corr):
        from scipy.linalg import solve_triangular

        data = solve_triangular(np.linalg.cholesky(corr), data, lower=True)
    return data[:, :-1].copy(), data[:, -1].copy()


def information_form(case: "Case") -> InformationForm:
    A, z = map(list, zip(*(whitened(case, j) for j in range(case.n_epochs)), strict=True))
    Phi, G, Rw, zw = map(list, transitions(case))
    return InformationForm(R0=case.R0.copy(), z0=case.z0.copy(), A=A, z=z, Phi=Phi, G=G, Rw=Rw, zw=zw)


def covariance_form(case: "Case") -> CovarianceForm:
    if exact.rank(case.R0) < case.n:
        raise NotImplementedError("the prior is singular, so it has no covariance")
    if (np.bincount(case.epoch) ** 2).sum() > MAX_ENTRIES:
        raise NotImplementedError("an epoch has too many rows for a full measurement covariance")
    x0, P0 = factors.covariance_prior(case.R0, case.z0)
    H, R, z = [], [], []
    for j in range(case.n_epochs):
        rows, corr = case.rows(j), correlation(case, j)
        sigma = case.sigma[rows]
        H.append(case.A[rows].copy())
        R.append(np.diag(sigma**2) if corr is None else corr * np.outer(sigma, sigma))
        z.append(case.z[rows].copy())
    Phi, G, Rw, zw = transitions(case)
    roots = G / Rw[:, None, :]
    Q, offset = [root @ root.T for root in roots], list((roots @ zw[..., None])[..., 0])
    return CovarianceForm(x0=x0, P0=P0, H=H, R=R, z=z, F=list(Phi), Q=Q, offset=offset)


def keys_of(form: InformationForm | CovarianceForm) -> dict[str, Any]:
    """The case keys, with general dynamics, that state the same problem as `form`."""
    _check_lengths({key: value for key, value in vars(form).items() if not key.endswith("0")})
    if isinstance(form, InformationForm):
        keys = _row_keys("A", form.A, form.z, np.size(form.z0))
        keys |= {"R0": form.R0, "z0": form.z0}
        return keys | _step_keys(form.Phi, form.G, form.Rw, form.zw, keys["A"].shape[1])
    n = np.size(form.x0)
    keys = _row_keys("H", form.H, form.z, n) | {"x0": form.x0, "P0": form.P0} | _noise_keys(form)
    G = [factors.noise_factor(f"Q[{j}]", _entry(f"Q[{j}]", Q, (n, n))) for j, Q in enumerate(form.Q)]
    zw = [_noise_mean(j, G[j], _entry(f"offset[{j}]", offset, (n,))) for j, offset in enumerate(form.offset)]
    F = [_entry(f"F[{j}]", step, (n, n)) for j, step in enumerate(form.F)]
    return keys | _step_keys(F, G, [np.ones(len(mean)) for mean in zw], zw, n)


def _check_lengths(lists: dict[str, Any]) -> None:
    for key, value in lists.items():
        if not isinstance(value, Sized) or getattr(value, "ndim", 1) == 0:
            raise InputError(f"{key}: must be a list, with an entry for each epoch or step")
    if not (n_epochs := len(lists["z"])):
        raise InputError("z: has no entries, but a case has at least one epoch")
    for key, value in lists.items():
        wanted = n_epochs if key in ("A", "H", "R", "z") else n_epochs - 1
        if len(value) != wanted:
            raise InputError(f"{key}: has {len(value)} entries, but {n_epochs} epochs of z need {wanted}")


def _entry(key: str, value: Any, shape: tuple[int, ...]) -> Array:
    array = numbers(key, value)
    if not fits(array.shape, shape):
        raise InputError(f"{key}: has shape {array.shape}, but {shape} is needed")
    if not key.startswith("z[") and not np.isfinite(array).all():
        raise InputError(f"{key}: every entry must be finite")
    return array.reshape(shape)


def _row_keys(key: str, A: list[Array], z: list[Array], n: int) -> dict[str, Any]:
    counts = [np.size(values) for values in z]
    return {
        "A": np.vstack([_entry(f"{key}[{j}]", A[j], (m, n)) for j, m in enumerate(counts)]),
        "z": np.concatenate([_entry(f"z[{j}]", z[j], (m,)) for j, m in enumerate(counts)]),
        "epoch": np.repeat(np.arange(len(z)), counts),
        "n_epochs": len(z),
    }


def _noise_keys(form: CovarianceForm) -> dict[str, Any]:
    blocks = [_entry(f"R[{j}]", R, (np.size(form.z[j]),) * 2) for j, R in enumerate(form.R)]
    if any((np.diag(R) <= 0).any() for R in blocks):
        raise InputError("R: every variance must be positive; a zero variance has no information form")
    sigmas = [np.sqrt(np.diag(R)) for R in blocks]
    keys = {"sigma": np.concatenate(sigmas)}
    if any(np.count_nonzero(R) > len(R) for R in blocks):
        width = max(map(len, blocks))
        units = [R / np.outer(sigma, sigma) for R, sigma in zip(blocks, sigmas, strict=True)]
        keys["corr"] = np.vstack([np.pad(unit, ((0, 0), (0, width - len(unit)))) for unit in units])
    return keys


def _noise_mean(j: int, G: Array, offset: Array) -> Array:
    """The mean of unit noise that `G` turns into `offset`."""
    scale = np.linalg.norm(G, axis=1)
    noisy = scale > 0
    mean = np.zeros(G.shape[1])
    if noisy.any():
        mean = np.linalg.lstsq(G[noisy] / scale[noisy, None], offset[noisy] / scale[noisy], rcond=None)[0]
    if (np.abs(G @ mean - offset) > 1e-12 * scale * np.linalg.norm(mean)).any():
        raise InputError(
            f"offset[{j}]: moves the state in a direction in which Q[{j}] is zero, which has no information "
            "form; subtract the known motion from the state and from z, or give that direction a variance"
        )
    return mean


def _step_keys(Phi: list[Array], G: list[Array], Rw: list[Array], zw: list[Array], n: int) -> dict[str, Any]:
    """Stack the steps, padding the noise inputs to one width."""
    steps, width = len(Phi), max(map(np.size, Rw), default=0)
    keys = {"Phi": np.zeros((steps, n, n)), "G": np.zeros((steps, n, width))}
    keys |= {"Rw": np.ones((steps, width)), "zw": np.zeros((steps, width))}
    for j in range(steps):
        k = np.size(Rw[j])
        keys["Phi"][j] = _entry(f"Phi[{j}]", Phi[j], (n, n))
        keys["G"][j, :, :k] = _entry(f"G[{j}]", G[j], (n, k))
        keys["Rw"][j, :k] = _entry(f"Rw[{j}]", Rw[j], (k,))
        keys["zw"][j, :k] = _entry(f"zw[{j}]", zw[j], (k,))
    return keys
