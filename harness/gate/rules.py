"""Whether one output got worse or better. Each rule takes the baseline's row, if any, and this run's.

It returns the change in words, or ``None``. `same_case` is false if the case's numbers have changed, and then
only verdicts are compared.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...reference.budget import THRESHOLD
from ..judging.grounds.budget import NOT_FINITE
from ..judging.rows import typical_digits
from ..records.findings import FALL_DIGITS
from ..records.result import Row

_ROUNDING_FACTOR = 10.0
"""A ratio that crosses the threshold by less than this factor may only have been rounded differently."""
_THRESHOLD_DIGITS = math.log10(THRESHOLD)

# The digits that an output needs, at its worst epoch or typically, for those figures to be compared. With
# fewer, a filter is breaking down, and the order of its arithmetic decides between a digit and NaN.
_STEADY_WORST = 2.0
_STEADY_TYPICAL = 4.0

_FAILING = ("fail", "known")


def worse(old: Row | None, new: Row, same_case: bool) -> str | None:
    """A regression."""
    if new.lacks_result:
        return "there is no result to judge"
    if old is not None and same_case and (lost := _lost_beyond_the_budget(old, new)):
        return lost
    if old is not None and old.digits is not None and new.verdict == "unsupported":
        return f"no longer covered: {new.message}"
    if old is None or old.verdict == "undecidable":
        fails = new.verdict in ("fail", "error")
        return f"{new.verdict}, and the baseline holds no such failure" if fails else None
    if old.verdict == "error":
        return None
    if new.verdict == "undecidable":
        lost_numbers = old.verdict == "pass" and not _is_beyond_the_budget(old) and new.message == NOT_FINITE
        return f"pass → undecidable: {NOT_FINITE}" if lost_numbers else None
    if new.verdict == "unsupported":
        return f"no longer covered: {new.message}"
    if new.verdict == "error":
        return f"{old.verdict} → error"
    if old.verdict == "pass" and new.verdict in _FAILING:
        return None if same_case and _barely_crossed(old, new) else verdicts(old, new)
    if not same_case:
        return None
    if _lost_digits(old, new):
        return f"lost digits{_figures(old, new)}"
    return _lost_typical_digits(old, new)


def fall(old: Row | None, new: Row, same_case: bool) -> str | None:
    """A loss of `FALL_DIGITS` or more, whatever the budget allows."""
    if old is None or old.digits is None or new.digits is None or not same_case:
        return None
    # To a tenth, as the baseline has it.
    lost = round(steady(old) - max(new.digits, 0), 1)
    return f"fell by {lost:.1f} digits{_figures(old, new)}" if lost >= FALL_DIGITS else None


def better(old: Row | None, new: Row, same_case: bool) -> str | None:
    """An improvement."""
    if old is None or old.verdict == "undecidable":
        return "newly covered" if new.verdict == "pass" else None
    now_passes = old.verdict != "pass" and new.verdict == "pass"
    now_runs = old.verdict == "error" and new.verdict == "fail"
    if now_passes or now_runs:
        return verdicts(old, new)
    was_within_budget = old.verdict == "pass" and (old.ratio or 0) <= THRESHOLD
    if same_case and not was_within_budget and _lost_digits(new, old):
        return f"gained digits{_figures(old, new)}"
    return None


def verdicts(old: Row, new: Row) -> str:
    """Such as ``pass → fail (15.5 → 7.2 digits, ratio 0.4 → 8e+07)``."""
    return f"{old.verdict} → {new.verdict}{_figures(old, new)}"


def is_watched(old: Row, new: Row) -> bool:
    """Whether the gate would notice a loss in this output, even if it has no verdict."""
    return new.digits is not None and steady(old) >= _STEADY_WORST


def _is_beyond_the_budget(row: Row) -> bool:
    return row.verdict == "undecidable" or (row.verdict == "pass" and row.basis in ("steps", "reruns"))


def steady(old: Row) -> float:
    """The digits that an output kept in the baseline, less any that it owed to luck in its roundings."""
    return (old.digits or 0.0) if old.steady_digits is None else old.steady_digits


def _lost_beyond_the_budget(old: Row, new: Row) -> str | None:
    """Where no budget bounds an output, nothing but its own earlier digits would show a loss."""
    if not _is_beyond_the_budget(new) or old.verdict not in ("pass", "undecidable"):
        return None
    if steady(old) >= _STEADY_WORST:
        if new.digits is None:
            what = "stops with an error" if new.gave_up else "is not finite"
            return f"it kept {_digits(old)} digits, and now {what}"
        if round(steady(old) - new.digits, 1) >= FALL_DIGITS:
            return f"fell by {(old.digits or 0) - new.digits:.1f} digits{_figures(old, new)}"
    if new.evidence is None:
        return None
    errors = new.evidence.errors
    return _lower_than(old.typical, typical_digits(errors[~np.isnan(errors)]), FALL_DIGITS)


def _barely_crossed(old: Row, new: Row) -> bool:
    if old.ratio is None or new.ratio is None:
        return False
    return THRESHOLD < new.ratio <= _ROUNDING_FACTOR * old.ratio


def _lost_digits(old: Row, new: Row) -> bool:
    """Whether the error is beyond the budget and has grown by more than the threshold's factor.

    An unstable filter's error is itself rounding noise, so less than that proves nothing. The ratio shows
    a loss at an epoch that is not the hardest.
    """
    if old.digits is None or old.digits < _STEADY_WORST:
        return False
    if new.ratio is not None and new.ratio <= THRESHOLD:
        return False
    if new.digits is None or new.digits < old.digits - _THRESHOLD_DIGITS:
        return True
    return bool(old.ratio and new.ratio and new.ratio > THRESHOLD * old.ratio)


def _lost_typical_digits(old: Row, new: Row) -> str | None:
    """The worst epoch of a failing output hides the others, and may have no digit left to lose."""
    is_malformed = new.verdict in _FAILING and new.epoch is None
    if is_malformed and (old.digits is not None or old.typical):
        return f"it now {new.message}"
    if _is_beyond_the_budget(old) or _is_beyond_the_budget(new):
        return None
    return _lower_than(old.typical, new.typical, _THRESHOLD_DIGITS)


def _lower_than(old: Sequence[float | None], new: Sequence[float | None], margin: float) -> str | None:
    """Whether typical digits have fallen by more than `margin`."""
    for share, before, now in zip(("a quarter", "half"), old, new, strict=False):
        if before is None or before < _STEADY_TYPICAL:
            continue
        if now is None or now < before - margin:
            reached = "none" if now is None else f"{now:.1f}"
            return f"lost digits ({share} of the epochs reached {before:.1f} digits, and now {reached})"
    return None


def _figures(old: Row, new: Row) -> str:
    text = f"{_digits(old)} → {_digits(new)} digits"
    if old.ratio is not None and new.ratio:
        text += f", ratio {old.ratio:.2g} → {new.ratio:.2g}"
    return f" ({text})"


def _digits(row: Row) -> str:
    return "no" if row.digits is None else f"{row.digits:.1f}"
