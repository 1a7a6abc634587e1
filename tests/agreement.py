"""Hold results made outside the harness against the reference."""

import numpy as np
from verdicts import assert_sound, with_verdict

from srifcheck.reference import solve
from srifcheck.reference.measures.scales import error_scales

SOLUTION = ("estimate", "covariance", "computed_estimate", "computed_covariance", "sensitivity")


def assert_passes(outputs, case):
    """The verdict passes each of these outputs that is not empty."""

    def run(_):
        return outputs

    run.accepts = ["all"]
    rows = assert_sound(run, case)
    assert with_verdict("pass", rows) == {name for name, value in outputs.items() if np.size(value)}


def outputs_of(solutions, names=SOLUTION, prefix=""):
    return {prefix + name: np.array([getattr(each, name) for each in solutions]) for name in names}


def worst_error(outputs, case):
    """The largest error in the verdict's own measure, over the epochs at which the reference is defined."""
    true = solve(case).outputs
    scales = error_scales(case, true)
    errors = [(np.abs(outputs[name] - true[name]) / scales[name])[~np.isnan(true[name])] for name in outputs]
    return np.concatenate(errors).max()


def covariance_error(P, true):
    sigma = np.sqrt(np.diagonal(true, axis1=-2, axis2=-1))
    return (np.abs(P - true) / (sigma[..., None] * sigma[..., None, :])).max()
