"""The third ground: the filter's own rounding noise. An error far beyond it is systematic."""

from collections.abc import Mapping

import numpy as np

from ....cases.support.arrays import Array
from ....reference.budget import NO_DIGIT, THRESHOLD
from ..errors import Errors
from .comparison import Comparison, Mask, Ratios
from .noise import Noise, after_a_breakdown
from .swallowing import swallowing

MAY_BE_SWALLOWED = "its error is the same in every rerun, but so is that of a sum which swallows a small term"


def by_reruns(
    errors: Errors, noise: Mapping[str, Noise], of_srif: Comparison, precision: str, may_break_down: bool
) -> Comparison:
    """An output is allowed the larger of its noise and an SRIF's budget.

    A larger error fails, unless a swallowed term or a breakdown can explain it. Then it cannot pass either.
    A logic error too can leave a covariance all noise, so that is a breakdown only if it `may_break_down`.
    """
    own = noise[errors.name]
    swallowed = swallowing(errors.true, errors.name, noise if may_break_down else {}, precision)
    is_lost = after_a_breakdown(errors.name, noise) & may_break_down
    with np.errstate(all="ignore"):
        unseen = swallowed.unseen(own)
        allowed = np.maximum(of_srif.allowed, own.entries)
        is_excused = _is_excused(errors.entries, allowed, unseen, is_lost)
        allowed = np.where(is_excused, np.inf, allowed)
        thin_allowed = None
        if errors.thin is not None and own.thin is not None and of_srif.thin_allowed is not None:
            # An error in the entries is as much larger in a thin direction as an SRIF's own is.
            unseen = np.fmax(unseen * (of_srif.thin_allowed / of_srif.allowed), swallowed.behind(own.thin))
            thin_allowed = np.maximum(of_srif.thin_allowed, own.thin)
            is_thin_excused = _is_excused(errors.thin, thin_allowed, unseen, is_lost)
            thin_allowed = np.where(is_thin_excused, np.inf, thin_allowed)
    ratios = Ratios.of(errors.entries, allowed, errors.thin, thin_allowed)
    doubt = MAY_BE_SWALLOWED if is_excused.any() else None
    return Comparison("reruns", ratios, allowed, thin_allowed, allowed < NO_DIGIT, doubt)


def _is_excused(errors: Array, allowed: Array, unseen: Array, is_lost: Mask) -> Mask:
    return (errors > THRESHOLD * allowed) & (is_lost | (errors <= THRESHOLD * unseen))
