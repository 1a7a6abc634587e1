"""How a run compares with a baseline of format 2 or earlier, which was judged by the budget alone.

An unchanged filter may now fail by its steps or its reruns, or for an error that is no longer excused.
"""

from ..records.findings import FALL_DIGITS
from ..records.result import Row
from .baseline_file import Baseline


def excuse(old: Row, new: Row, baseline: Baseline) -> str | None:
    """Why a failure may be one that the baseline's srifcheck could not see."""
    if new.verdict == "error" and old.verdict == "undecidable" and _had_stopped(old, baseline):
        return "undecidable → error, as srifcheck no longer excuses this error"
    if new.verdict != "fail" or new.basis not in ("steps", "reruns"):
        return None
    if old.verdict == "undecidable" or (old.verdict == "pass" and not _has_fallen(old, new)):
        return f"{old.verdict} → fail, by its {new.basis}, which the baseline did not check"
    return None


def _has_fallen(old: Row, new: Row) -> bool:
    return old.digits is not None and (new.digits is None or old.digits - new.digits >= FALL_DIGITS)


def _had_stopped(old: Row, baseline: Baseline) -> bool:
    """An excused error marks every output of its case, even those that no call has returned."""
    of_case = [row for row in baseline.results if row.case == old.case]
    own = [row for row in of_case if row.implementation == old.implementation] or of_case  # It was renamed.
    outputs = {row.output for row in own if row.verdict == "undecidable"}
    return len(outputs) == len(own) and {"smoothed_computed_covariance", "residual_sum"} <= outputs
