"""What an error is divided by, so that it is free of units."""

from collections.abc import Mapping

import numpy as np

from ..cases.outputs import OUTPUTS, Measure, Output
from ..cases.shapes import Array
from .stacks import column_norms


def error_scales(true: Mapping[str, Array]) -> dict[str, Array]:
    """For each true output, an array of its shape that holds the scale of each entry, by its `Measure`.

    A root is not unique, so its scales serve only to compare the references' triangular ones.
    """
    return {name: error_scale(OUTPUTS[name], true) for name in true}


@np.errstate(all="ignore")
def error_scale(output: Output, true: Mapping[str, Array]) -> Array:
    sigma = _sigma(true[output.sigma_from])
    match output.measure:
        case Measure.SUM:
            return np.maximum(true[output.name], 1.0)
        case Measure.ESTIMATE:
            return np.abs(true[output.name]) + sigma
        case Measure.COVARIANCE:
            return sigma[:, :, None] * sigma[:, None, :]
        case Measure.DEVIATION:
            return sigma
        case Measure.COVARIANCE_ROOT:
            return np.broadcast_to(sigma[:, :, None], true[output.name].shape)
        case Measure.INFORMATION_ROOT:
            return np.broadcast_to(column_norms(true[output.name]), true[output.name].shape)
        case Measure.SENSITIVITY:
            return _sensitivity_scale(output, true)
        case Measure.PERTURBATION:
            return _sensitivity_scale(output, true) * _prior_sigma_of_y(output, true)[:, None, :]


def _sigma(covariance: Array) -> Array:
    return np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2), np.finfo(float).tiny))


def _sigma_of_y(output: Output, true: Mapping[str, Array]) -> Array:
    q = true[output.name].shape[1]
    return _sigma(true[output.sibling("covariance")])[:, q:]


def _sensitivity_scale(output: Output, true: Mapping[str, Array]) -> Array:
    natural = _sigma(true[output.sigma_from])[:, :, None] / _sigma_of_y(output, true)[:, None, :]
    return np.abs(true[output.sibling("sensitivity")]) + natural


def _prior_sigma_of_y(perturbation: Output, true: Mapping[str, Array]) -> Array:
    """Γ = SEN σ, so a column gives its σ back. A column of zeros has no σ to give, and needs none."""
    Gamma = np.abs(true[perturbation.name]).max(axis=1, initial=0.0)
    SEN = np.abs(true[perturbation.sibling("sensitivity")]).max(axis=1, initial=0.0)
    return np.where((SEN > 0) & (Gamma > 0), Gamma / SEN, _sigma_of_y(perturbation, true))
