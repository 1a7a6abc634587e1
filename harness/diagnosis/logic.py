"""Diagnoses from well-conditioned cases: a wrong formula, and the feature that brings it out.

On an easy case any correct method keeps most of its digits, however carelessly it rounds. So a large error
there cannot be rounding. If the failing cases share a feature that the passing ones lack, such as a noise
mean, the fault is likely to be in the code for that feature.
"""

import itertools
import math
from collections.abc import Iterable, Iterator

from ..records.diagnosis import Diagnosis
from ..records.text import count
from .trials import Trial, all_have_singular_prior, first_error, resting_on

_BY_CHANCE = (0.01, 0.001)
"""A shared feature, and a pair of them, is named only if chance would give it no more often than this."""
_MOST_PASSES = 0.25
"""Of cases with the feature, for each one that fails."""
_MOST_OUTPUTS_NAMED = 3


def logic_error(trials: list[Trial]) -> Iterator[Diagnosis]:
    """Far out on easy cases."""
    easy = [trial for trial in trials if trial.easy]
    failing = [trial for trial in easy if is_grossly_wrong(trial)]
    if not failing:
        return
    outputs = dict.fromkeys(row.output for trial in failing for row in trial.inaccurate_rows)
    passing = [trial for trial in easy if trial.all_right and trial.right_outputs & outputs.keys()]
    feature = shared_feature(failing, passing)
    cases = count(len(failing), "well-conditioned case")
    if all_have_singular_prior(failing):
        # Until the data determine the state the array is singular, which rounding too can mishandle.
        if feature:
            yield resting_on("feature", failing, f"It is far out on {cases}.{feature}")
        return
    text = f"A logic error: it is wrong on {cases}, by far more than rounding explains.{feature}"
    others_are_right = any(trial.right_outputs for trial in failing)
    if others_are_right and len(outputs) <= _MOST_OUTPUTS_NAMED:
        text += f" The fault shows there only in {', '.join(outputs)}."
    yield resting_on("logic", failing, f"{text} The hunt command may shrink it to a few numbers.")


def is_grossly_wrong(trial: Trial) -> bool:
    """Whether an output lacks three quarters of its digits, and that is not shown to be noise.

    In single precision noise can be so large, and there the reruns must show that it is not.
    """
    if trial.nature == "noise" or (trial.is_single and trial.nature is None):
        return False
    return any(first_error(row) > 10 ** -(trial.working_digits / 4) for row in trial.inaccurate_rows)


def breaks_on_a_feature(trials: list[Trial]) -> Iterator[Diagnosis]:
    """Raises, crashes or returns a malformed output on well-scaled cases that share a feature."""
    well_scaled = [trial for trial in trials if trial.well_scaled]
    broken = [trial for trial in well_scaled if trial.broke]
    passing = [trial for trial in well_scaled if trial.all_right]
    if feature := shared_feature(broken, passing):
        cases = count(len(broken), "well-scaled case")
        yield resting_on("feature", broken, f"It breaks or returns a malformed output on {cases}.{feature}")


def shared_feature(failing: list[Trial], passing: list[Trial]) -> str:
    """A sentence on the feature, or else the pair, that all the failing cases have and few passing ones do.

    It is empty unless nearly all the cases with it fail, and so many are unlikely to share it by chance.
    """
    if len(failing) < 2:
        return ""
    shared = [name for name in failing[0].facts.features if _number_with([name], failing) == len(failing)]
    for number, by_chance in enumerate(_BY_CHANCE, 1):
        passes = {names: _number_with(names, passing) for names in itertools.combinations(shared, number)}
        fewest = min(passes.values(), default=len(passing))
        if fewest > _MOST_PASSES * len(failing):
            continue
        if chance_of_sharing(len(failing), fewest, len(passing)) > by_chance:
            continue
        rarest = dict.fromkeys(name for names in passes if passes[names] == fewest for name in names)
        without = len(passing) - _number_with(rarest, passing)
        return f" All of them have {' and '.join(rarest)}; it passes {count(without, 'case')} without."
    return ""


def _number_with(features: Iterable[str], trials: list[Trial]) -> int:
    return sum(set(features).issubset(trial.facts.features) for trial in trials)


def chance_of_sharing(failures: int, passes_with_feature: int, passes: int) -> float:
    """The chance that failures which fell on the cases at random would all fall on those with the feature."""
    ways_with_feature = math.comb(failures + passes_with_feature, failures)
    all_ways = math.comb(failures + passes, failures)
    return ways_with_feature / all_ways
