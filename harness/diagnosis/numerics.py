"""Diagnoses from how many digits are lost, and where: units, precision and conditioning."""

from collections.abc import Iterator
from decimal import Decimal
from statistics import median

from ..records.result import Row
from ..records.text import count
from .trials import Diagnosis, Trial, all_singular, digits, resting_on

_MOST_PRINTED_DIGITS = 13
_SINGLE_DIGITS = (5.5, 9.0)
_SINGLE_DECADES = 15.0
"""Beyond this, a variance leaves the range of float32."""
_ABOUT_TWICE = (1.4, 2.6)


def printed(tried: list[Trial]) -> Iterator[Diagnosis]:
    failing = [trial for trial in tried if trial.wrong and trial.easy]
    rounded = [trial for trial in failing if all(map(_rounded_in_decimal, trial.wrong))]
    if len(rounded) >= max(3, 0.9 * len(failing)):
        text = (
            f"Too few digits are written out: on {count(len(rounded), 'well-conditioned case')} its worst "
            "values are the true ones, rounded to a few decimals. Write 17 significant digits, as %.17g does."
        )
        yield resting_on("printed", rounded, text)


def _rounded_in_decimal(row: Row) -> bool:
    if not row.value or row.true_value is None:
        return False
    _, figures, exponent = Decimal(repr(row.value)).as_tuple()
    last_place = 10.0 ** int(exponent)
    return len(figures) <= _MOST_PRINTED_DIGITS and abs(row.value - row.true_value) <= 0.51 * last_place


def cutoff(tried: list[Trial]) -> Iterator[Diagnosis]:
    pairs = [
        (trial, twin)
        for trial in tried
        if trial.to_explain and not trial.mild and (twin := _better_in_other_units(trial, tried))
    ]
    if pairs:
        trial, twin = pairs[0]
        text = (
            "A dependence on units, as from an absolute cut-off, jitter or a pseudo-inverse: it goes wrong "
            f"on {count(len(pairs), 'case')} through a change of units alone. {trial.facts.name} is "
            f"{twin.facts.name} rescaled, "
            f"{'which it passes' if twin.faultless else 'on which it does far better'}."
        )
        yield resting_on("cutoff", [trial for trial, _ in pairs], text)


def _better_in_other_units(trial: Trial, tried: list[Trial]) -> Trial | None:
    """The same problem in units in which an output that fails here has at least three more digits."""
    for twin in tried:
        if twin.facts.unit_free != trial.facts.unit_free or twin.facts.decades >= trial.facts.decades:
            continue
        if not twin.compared or digits(*twin.compared.values()) < trial.full / 3:
            continue
        for row in trial.to_explain:
            if row.output in trial.right or row.output not in twin.compared:
                continue
            no_overflow = row.output in twin.right or trial.facts.decades <= _SINGLE_DECADES
            if no_overflow and digits(twin.compared[row.output]) >= digits(row) + 3:
                return twin
    return None


def single(tried: list[Trial]) -> Iterator[Diagnosis]:
    low, high = _SINGLE_DIGITS
    failing = [trial for trial in tried if trial.wrong and trial.easy]
    stopped = [t for t in failing if low <= digits(*t.wrong) <= min(high, t.full - t.excusable)]
    if len(stopped) < max(3, 0.9 * len(failing)) or all_singular(stopped):
        return
    problems = {trial.facts.unit_free for trial in stopped}
    rescaled = [t for t in tried if t.wrong and not t.mild and t.facts.unit_free in problems]
    confirmed = any(low <= digits(*trial.wrong) <= high for trial in rescaled)
    text = (
        f"Single precision: it stops near {median(digits(*t.wrong) for t in stopped):.0f} digits on "
        f"{count(len(stopped), 'well-conditioned case')}. Look for a float32 variable or constant, or a "
        "file written with too few digits."
    )
    doubt = " Jitter of that size looks the same; the scaling tier tells the two apart."
    yield resting_on("single", stopped, text + ("" if confirmed else doubt))


def squared(tried: list[Trial]) -> Iterator[Diagnosis]:
    """Easy cases must hold, nearly all hard ones fail, and most with a digit left show the factor.

    Jitter on small variances can show the factor too, but it spares more of the hard cases.
    """
    judged = [(trial, row) for trial in tried if (row := trial.least_accurate)]
    easier = [digits(row) / trial.full for trial, row in judged if not trial.hard]
    hard = [(trial, row) for trial, row in judged if trial.hard]
    failing = [(trial, row) for trial, row in hard if row in trial.wrong]
    if not easier or median(easier) < 2 / 3 or len(failing) < 0.9 * len(hard):
        return
    losses = [(trial, *trial.losses(row)) for trial, row in failing if digits(row) >= 1]
    twice = [
        (t, lost, due) for t, lost, due in losses if _ABOUT_TWICE[0] * due <= lost <= _ABOUT_TWICE[1] * due
    ]
    if len(twice) >= max(3, 2 / 3 * len(losses)):
        example, lost, due = min(twice, key=lambda entry: abs(entry[1] - 2 * entry[2]))
        text = (
            "A squared condition number, as in normal equations, a covariance-form update or classical "
            f"Gram–Schmidt: on {count(len(twice), 'ill-conditioned case')} it loses about twice the digits "
            f"it should. On {example.facts.name} it loses {lost:.1f} where a sound filter loses {due:.1f}."
        )
        yield resting_on("squared", [trial for trial, _, _ in twice], text)
