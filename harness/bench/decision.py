"""The statistics of the speed gate, on logarithms of time ratios.

Two processes that run the same code differ in speed by an amount that no number of samples averages out:
each has its own memory layout, hash seed and place on the cores. So a round, on a fresh pair of processes,
yields one number, and the interval rests on the scatter between rounds alone.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .results import Decision

LOOKS = (4, 7, 12, 20)
"""The numbers of rounds after which a decision may be taken. `RISK` is divided among them."""
RISK = 0.01
"""The chance that any interval of a run, at any look, lies wholly above the true ratio; likewise below."""
_TRIM = 0.2


class Finding(NamedTuple):
    ratio: float
    low: float
    high: float
    decision: Decision


def round_effect(new: Sequence[float], old: Sequence[float]) -> tuple[float, float]:
    """The trimmed mean of the log ratios of paired samples, and its standard error.

    Trimming drops the pairs that something interrupted. The error says how long to sample, but leaves out the
    bias between the two processes.
    """
    mean, error, _ = _trimmed(np.log(np.divide(new, old)))
    return mean, error


def decide(effects: Sequence[float], slowdown: float, comparisons: int) -> Finding | None:
    """The finding on the rounds so far, or ``None`` if more are needed.

    It stops early only once the interval is clear of the threshold. At the last look, a ratio above the
    threshold with an interval above 1 is a slowdown too. Bonferroni's correction covers looks and cases.

    Args:
        effects: For each round, the log of the new time over the old.
        slowdown: The threshold, as a fraction.
        comparisons: How many decisions the whole run takes, which share the risk.
    """
    if len(effects) not in LOOKS:
        return None
    mean, error, degrees_of_freedom = _trimmed(np.asarray(effects))
    margin = error * float(stdtrit(degrees_of_freedom, 1 - RISK / (len(LOOKS) * comparisons)))
    ratio = _exp(mean)
    low = _exp(mean - margin)
    high = _exp(mean + margin)
    limit = 1 + slowdown
    last = len(effects) == LOOKS[-1]
    if low > limit or (last and ratio > limit and low > 1):
        return Finding(ratio, low, high, "slower")
    if high <= limit:
        return Finding(ratio, low, high, "not slower")
    return Finding(ratio, low, high, "undecided") if last else None


def _exp(logarithm: float) -> float:
    """The exponential, kept short of overflow."""
    return math.exp(min(logarithm, 700))


def _trimmed(values: np.ndarray) -> tuple[float, float, int]:
    """The trimmed mean, its standard error from the winsorised variance, and the degrees of freedom."""
    cut = int(_TRIM * len(values))
    kept = np.sort(values)[cut : len(values) - cut]
    squares = len(values) * np.clip(values, kept[0], kept[-1]).var()
    degrees_of_freedom = len(kept) - 1
    error = math.sqrt(squares / (len(kept) * degrees_of_freedom))
    return float(kept.mean()), error, degrees_of_freedom
