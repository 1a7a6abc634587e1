"""What an error is divided by, so that it is free of units."""

from collections.abc import Mapping

import numpy as np

from ..cases.shapes import Array


def error_scales(true: Mapping[str, Array]) -> dict[str, Array]:
    """For each true output, an array of its shape that holds the scale of each entry.

    An estimate has ``|x_i| + σ_i``, a covariance ``σ_i σ_k`` from its own diagonal, and Σ ``max(Σ, 1)``.
    A sensitivity has ``|SEN_ik| + σ_i / σ_k``, with σ_i computed and σ_k that of y_k, and a perturbation
    has the same times the prior σ of y_k.
    """
    with np.errstate(all="ignore"):
        scales = {"residual_sum": np.maximum(true["residual_sum"], 1.0)}
        for prefix in ("", "smoothed_"):
            group = {name[len(prefix) :]: true[name] for name in true if name.startswith(prefix)}
            scales |= {prefix + name: scale for name, scale in _group_scales(group).items()}
    return {name: scales[name] for name in true}


def worst_by_epoch(errors: Array) -> Array:
    """The largest entry under each index of the first axis. NaN counts as infinite."""
    worst = errors.reshape(len(errors), -1).max(axis=1, initial=0.0)
    return np.where(np.isnan(worst), np.inf, worst)


def _group_scales(true: Mapping[str, Array]) -> dict[str, Array]:
    sigma = {
        name: np.sqrt(np.maximum(np.diagonal(true[name], axis1=1, axis2=2), np.finfo(float).tiny))
        for name in ("covariance", "computed_covariance", "consider_covariance", "actual_covariance")
        if name in true
    }
    scales = {name: root[:, :, None] * root[:, None, :] for name, root in sigma.items()}
    computed = sigma["computed_covariance"]
    scales["estimate"] = np.abs(true["estimate"]) + sigma["covariance"]
    scales["computed_estimate"] = np.abs(true["computed_estimate"]) + computed
    natural = computed[:, :, None] / sigma["covariance"][:, None, computed.shape[1] :]
    scales["sensitivity"] = np.abs(true["sensitivity"]) + natural
    if "perturbation" in true:
        # Γ = SEN σ, so a column gives its σ back; a column of zeros has no σ to give, and needs none.
        Gamma, SEN = (np.abs(true[name]).max(axis=1, initial=0.0) for name in ("perturbation", "sensitivity"))
        prior = np.where((SEN > 0) & (Gamma > 0), Gamma / SEN, sigma["covariance"][:, computed.shape[1] :])
        scales["perturbation"] = scales["sensitivity"] * prior[:, None, :]
    return scales
