"""Diagnoses from how many digits are lost, and where: printing, units, precision and conditioning.

Each of these faults has a pattern of its own. Too few printed digits and single precision cost the same on
every case. A cut-off costs nothing until the units change. Squaring the condition number costs twice what a
sound filter loses, so it grows with the case's difficulty.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from statistics import median

from ...cases.outputs import OUTPUTS, Measure
from ...reference.algorithms.standards import Standard
from ..records.diagnosis import Diagnosis
from ..records.result import Row
from ..records.text import count
from .trials import Trial, all_have_singular_prior, digits, resting_on
from .unnamed import LEAST_SHARE

_FEWEST_CASES = 3
"""Fewer cases than this show no pattern."""
_NEARLY_ALL = 0.9
_MOST = 2 / 3
_MOST_PRINTED_DIGITS = 13
_GAIN_FROM_UNITS = 3.0
"""The digits that a change of units must bring, to be more than luck."""
_FEWEST_SINGLE_DIGITS = 5.5
_MOST_SINGLE_DIGITS = 9.0
_SINGLE_DECADES = 15.0
"""Beyond this, a variance leaves the range of float32."""
_ABOUT_TWICE = (1.4, 2.6)
_SQUARING_ALGORITHMS = ("joseph", "short-form", "kalman", "normal-equations")
_SQUARING_SMOOTHERS = ("covariance", "rts")


def printed_digits(trials: list[Trial]) -> Iterator[Diagnosis]:
    """On nearly all the easy cases that fail, the wrong values are the true ones to a few decimals."""
    failing = [trial for trial in trials if trial.inaccurate_rows and trial.easy]
    rounded = [trial for trial in failing if all(map(_rounded_in_decimal, trial.inaccurate_rows))]
    if _is_pattern(len(rounded), len(failing), _NEARLY_ALL):
        text = (
            f"Too few digits are written out: on {count(len(rounded), 'well-conditioned case')} its worst "
            "values are the true ones, rounded to a few decimals. Write 17 significant digits, as %.17g does."
        )
        yield resting_on("printed", rounded, text)


def _is_pattern(showing: int, total: int, share: float) -> bool:
    """Whether enough cases show something, both in number and as a share of the total."""
    return showing >= _FEWEST_CASES and showing >= share * total


def _rounded_in_decimal(row: Row) -> bool:
    """Whether the value is short in decimal, and within half a unit of the truth in its last place."""
    if not row.value or row.true_value is None:
        return False
    decimal = Decimal(repr(row.value)).as_tuple()
    if len(decimal.digits) > _MOST_PRINTED_DIGITS:
        return False
    last_place = 10.0 ** int(decimal.exponent)
    return abs(row.value - row.true_value) <= 0.51 * last_place


def dependence_on_units(trials: list[Trial]) -> Iterator[Diagnosis]:
    """Fails a badly scaled case, not by noise, and does far better on the same problem in other units."""
    suspects = [
        trial for trial in trials if trial.to_explain and not trial.well_scaled and trial.nature != "noise"
    ]
    pairs = [(trial, twin) for trial in suspects if (twin := _better_twin(trial, trials))]
    failing = [trial for trial, _ in pairs]
    if in_range := [(trial, twin) for trial, twin in pairs if not _may_be_out_of_range(trial, twin)]:
        trial, twin = in_range[0]
        outcome = "which it passes" if twin.all_right else "on which it does far better"
        text = (
            "A dependence on units, as from an absolute cut-off, jitter or a pseudo-inverse: it goes wrong "
            f"on {count(len(failing), 'case')} through a change of units alone. {trial.facts.name} is "
            f"{twin.facts.name} rescaled, {outcome}."
        )
        yield resting_on("cutoff", failing, text)
    elif failing:
        text = (
            f"A limit of range: it goes wrong on {count(len(failing), 'case')} with very large or small "
            f"numbers, such as {failing[0].facts.name}, and does far better on the same problem in milder "
            "units. Look for an overflow or underflow: a float32 variable, a determinant, a power. A fixed "
            "limit such as 1e-20 or 1e-100 would do the same."
        )
        yield resting_on("range", failing, text)


def _may_be_out_of_range(trial: Trial, twin: Trial) -> bool:
    """A cut-off leaves numbers, shows in units that float32 can hold, and needs no float32 variable."""
    has_lost_its_numbers = all(row.digits is None for row in trial.to_explain)
    return has_lost_its_numbers or trial.facts.decades > _SINGLE_DECADES or _is_single_noise(twin)


def _better_twin(trial: Trial, trials: list[Trial]) -> Trial | None:
    """The same problem in units nearer 1, in which an output that fails here is far more accurate."""
    for twin in trials:
        if twin.facts.unit_free != trial.facts.unit_free or twin.facts.decades >= trial.facts.decades:
            continue
        if not twin.compared or digits(*twin.compared.values()) < trial.working_digits / 3:
            continue
        if any(_gains_from_units(row, trial, twin) for row in trial.to_explain):
            return twin
    return None


def _gains_from_units(row: Row, trial: Trial, twin: Trial) -> bool:
    if row.output in trial.right_outputs or row.output not in twin.compared:
        return False
    return digits(twin.compared[row.output]) >= digits(row) + _GAIN_FROM_UNITS


def single_precision(trials: list[Trial]) -> Iterator[Diagnosis]:
    """Stops near 7 digits on nearly all the easy cases that fail. Jitter can too, but it is never noise.

    A float32 can be systematic on some cases, since reruns do not change a number that is free of units.
    """
    failing = [trial for trial in trials if trial.inaccurate_rows and trial.easy]
    stopped = [trial for trial in failing if _stops_as_single(trial)]
    if sum(trial.nature == "noise" for trial in stopped) <= LEAST_SHARE * len(stopped):
        stopped = [trial for trial in stopped if trial.nature != "systematic"]
    if not _is_pattern(len(stopped), len(failing), _NEARLY_ALL) or all_have_singular_prior(stopped):
        return
    typical_digits = median(digits(*trial.inaccurate_rows) for trial in stopped)
    text = (
        f"Single precision: it stops near {typical_digits:.0f} digits on "
        f"{count(len(stopped), 'well-conditioned case')}. Look for a float32 variable, or a file written "
        "with too few digits."
    )
    if not any(map(_is_single_noise, stopped)):
        text += " Jitter of that size looks the same in a result that cannot be made again."
    yield resting_on("single", stopped, text)


def _stops_as_single(trial: Trial) -> bool:
    is_near_seven = _FEWEST_SINGLE_DIGITS <= digits(*trial.inaccurate_rows) <= _MOST_SINGLE_DIGITS
    return is_near_seven and not trial.is_single


def _is_single_noise(trial: Trial) -> bool:
    return trial.nature == "noise" and bool(trial.inaccurate_rows) and _stops_as_single(trial)


@dataclass(frozen=True)
class _Loss:
    """The digits that a trial's least accurate output loses, and those that a sound filter loses."""

    trial: Trial
    actual: float
    expected: float

    @property
    def is_about_twice(self) -> bool:
        low, high = _ABOUT_TWICE
        return low * self.expected <= self.actual <= high * self.expected


def squared_condition(trials: list[Trial]) -> Iterator[Diagnosis]:
    """Holds on the easier cases, and on most of the hard ones that it fails by noise, loses double."""
    judged = [(trial, row) for trial in trials if (row := _least_accurate(trial))]
    shares_kept = [digits(row) / trial.working_digits for trial, row in judged if not trial.hard]
    if not shares_kept or median(shares_kept) < _MOST:
        return
    hard = [(trial, row) for trial, row in judged if trial.hard]
    failing = [
        (trial, row) for trial, row in hard if row in trial.inaccurate_rows and trial.nature != "systematic"
    ]
    if 2 * len(failing) < len(hard):
        return
    # Where no digit is left, the size of the loss cannot be told.
    measurable = [(trial, row) for trial, row in failing if digits(row) >= 1]
    losses = [_Loss(trial, trial.loss_of(row), trial.expected_loss_of(row)) for trial, row in measurable]
    doubled = [loss for loss in losses if loss.is_about_twice]
    if not _is_pattern(len(doubled), len(losses), _MOST):
        return
    example = min(doubled, key=lambda loss: abs(loss.actual - 2 * loss.expected))
    text = (
        "A squared condition number, as in normal equations, a covariance-form update or classical "
        f"Gram–Schmidt: on {count(len(doubled), 'ill-conditioned case')} it loses about twice the digits "
        f"it should. On {example.trial.facts.name} it loses {example.actual:.1f} where a sound filter loses "
        f"{example.expected:.1f}."
    )
    yield resting_on("squared", [loss.trial for loss in doubled], text)


def _least_accurate(trial: Trial) -> Row | None:
    """The output with the fewest digits, of those that are not meant to come from a square.

    Σ is itself a square, so a slip in forming it doubles a sound filter's loss.
    """
    rows = []
    for name, row in trial.compared.items():
        output = OUTPUTS[name]
        if output.measure not in (Measure.SUM, Measure.LIKELIHOOD) and not squares(
            trial.standard, output.is_smoothed
        ):
            rows.append(row)
    return min(rows, key=digits, default=None)


def squares(standard: Standard, smoothed: bool) -> bool:
    """Whether the filtered or the smoothed outputs of `standard` pass through a squared matrix."""
    if standard.algorithm in _SQUARING_ALGORITHMS:
        return True
    return smoothed and standard.smoother in _SQUARING_SMOOTHERS
