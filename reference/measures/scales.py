"""What an error is divided by, so that it is free of units."""

from collections.abc import Mapping

import numpy as np

from ...cases.case import Case
from ...cases.model.free_states import free_states_of
from ...cases.outputs import OUTPUTS, Measure, Output
from ...cases.support.arrays import Array
from ..arithmetic.batched import column_norms
from ..storage.disk import ByEpoch
from .true_outputs import Span, TrueOutputs

_TINY = np.finfo(float).tiny


def error_scales(case: Case, true: Mapping[str, ByEpoch]) -> dict[str, Array]:
    """For each true output, an array of its shape that holds the scale of each entry, by its `Measure`.

    A root is not unique, so its scales serve only to compare the references' triangular ones.
    """
    everything = Span(TrueOutputs(case, true), slice(0, case.n_epochs))
    return {name: error_scale(OUTPUTS[name], everything) for name in true}


@np.errstate(all="ignore")
def error_scale(output: Output, true: Span) -> Array:
    """The scales of one output, over the span of `true`."""
    match output.measure:
        case Measure.SUM:
            return np.maximum(true[output.name], 1.0)
        case Measure.LIKELIHOOD:
            rows = np.searchsorted(true.case.epoch, range(true.epochs.start, true.epochs.stop), side="right")
            return np.maximum(true["residual_sum"] + rows, 1.0)
        case Measure.ESTIMATE:
            return np.abs(true[output.name]) + sigma_of(output, true)
        case Measure.COVARIANCE:
            sigma = sigma_of(output, true)
            return sigma[:, :, None] * sigma[:, None, :]
        case Measure.LAG_COVARIANCE:
            steps = output.part(true.case, true.epochs)
            sigma = sigma_of(output, Span(true.whole, slice(steps.start, steps.stop + 1)))
            return sigma[1:, :, None] * sigma[:-1, None, :]
        case Measure.DEVIATION:
            return sigma_of(output, true)
        case Measure.COVARIANCE_ROOT:
            return np.broadcast_to(sigma_of(output, true)[:, :, None], true[output.name].shape)
        case Measure.INFORMATION_ROOT:
            return np.broadcast_to(
                np.maximum(column_norms(true[output.name]), _TINY), true[output.name].shape
            )
        case Measure.SENSITIVITY:
            return _sensitivity_scale(output, true)
        case Measure.PERTURBATION:
            return _sensitivity_scale(output, true) * _prior_sigma_of_y(output, true)[:, None, :]
        case Measure.RESIDUAL:
            return np.abs(true[output.name]) + _sigma_of_rows(output, true)
        case Measure.INNOVATION:
            return np.abs(true[output.name]) + np.sqrt(np.maximum(true["innovation_variance"], _TINY))
        case Measure.VARIANCE:
            return np.maximum(true[output.name], _TINY)
        case Measure.GAIN:
            return np.abs(true[output.name]) + _natural_gain(output, true)


def sigma_of(output: Output, true: Span) -> Array:
    """The standard deviations of the output's covariance, with a stand-in for each that is zero."""
    variances = np.diagonal(true[output.sigma_from], axis1=1, axis2=2)
    sigma = np.sqrt(np.maximum(variances, _TINY))
    if not free_states_of(true.case).is_exact:
        return sigma
    if output.is_schmidt:  # Its variances are at least the optimal ones, but are zero in other places.
        return np.maximum(sigma, sigma_of(OUTPUTS["covariance"], true))
    size = sigma.shape[1]
    stand_ins = true.whole.stand_ins[true.epochs, :size]
    # A state that the filter did not know exactly keeps the filter's deviation as its scale.
    for name in () if output.is_predicted else ("standard_deviation", output.sibling("standard_deviation")):
        deviations = true[name][:, :size]
        stand_ins = np.where(deviations > 0, deviations, stand_ins)
    return np.where(variances <= 0, stand_ins, sigma)


def _by_row(by_epoch: Array, output: Output, true: Span) -> Array:
    return by_epoch[true.case.epoch[output.part(true.case, true.epochs)] - true.epochs.start]


def _sigma_of_rows(output: Output, true: Span) -> Array:
    """The σ of each measurement row. For an exact row, the size of the terms of ``A x`` stands in."""
    rows = output.part(true.case, true.epochs)
    sigma = true.case.sigma[rows]
    if sigma.all():
        return sigma
    terms = true.case.A[rows] * _by_row(error_scale(OUTPUTS[output.sibling("estimate")], true), output, true)
    return np.where(sigma > 0, sigma, np.maximum(column_norms(terms.T)[0], _TINY))


def _natural_gain(output: Output, true: Span) -> Array:
    """The scale of a gain: σ of the state over σ of the row. No independent row has a larger gain.

    For an exact row it is the state's σ before the update, over the σ of the innovation.
    """
    sigma = true.case.sigma[output.part(true.case, true.epochs), None]
    of_noisy_rows = _by_row(sigma_of(OUTPUTS["covariance"], true), output, true) / sigma
    if sigma.all():
        return of_noisy_rows
    of_exact_rows = (
        _by_row(sigma_of(output, true), output, true) / np.sqrt(true["innovation_variance"])[:, None]
    )
    return np.where(sigma > 0, of_noisy_rows, of_exact_rows)


def _sigma_of_y(output: Output, true: Span) -> Array:
    return sigma_of(OUTPUTS[output.sibling("covariance")], true)[:, true.case.q :]


def _sensitivity_scale(output: Output, true: Span) -> Array:
    natural = sigma_of(output, true)[:, :, None] / _sigma_of_y(output, true)[:, None, :]
    return np.abs(true[output.sibling("sensitivity")]) + natural


def _prior_sigma_of_y(perturbation: Output, true: Span) -> Array:
    """The prior σ of each y, recovered from Γ = SEN σ. For a column of zeros, y's current σ is used."""
    Gamma = np.abs(true[perturbation.name]).max(axis=1, initial=0.0)
    SEN = np.abs(true[perturbation.sibling("sensitivity")]).max(axis=1, initial=0.0)
    return np.where((SEN > 0) & (Gamma > 0), Gamma / SEN, _sigma_of_y(perturbation, true))
