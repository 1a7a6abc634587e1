"""The diagnosis of a fault that needs size: every failing case is large in the same way."""

from collections.abc import Iterator

from ..records.diagnosis import Diagnosis
from ..records.text import count
from .logic import chance_of_sharing, is_grossly_wrong, shared_feature
from .trials import Trial, digits, resting_on

_SMALLEST_LIMIT = 5
_CLEAR_LIMIT = 16
"""Below this, the size tier must bear it out, and no feature may fit the failures as well."""
_BY_CHANCE = 0.01
"""Several sizes are tried, so each must be the less likely by chance."""
_BY_CHANCE_IN_THE_SIZE_TIER = 0.1
"""Size is all that sets those cases apart."""
_FEWEST_DIGITS_OF_ROUNDING = 4.0


def dependence_on_size(trials: list[Trial]) -> Iterator[Diagnosis]:
    """It fails only from some size up, and fails at least half the cases of that size.

    One of the failures must be too large for any rounding, since large cases are often hard ones too.
    """
    failing = [trial for trial in trials if trial.wrong_rows or trial.broke]
    if not any(map(_is_beyond_rounding, failing)):
        return
    passing = [trial for trial in trials if trial.all_right]
    if all(trial.facts.tier == "size" for trial in passing):
        return  # Those cases differ in more than size, and it takes the small ones to rule the rest out.
    limits = {what: min(trial.facts.sizes[what] for trial in failing) for what in failing[0].facts.sizes}
    passes = {
        what: sum(trial.facts.sizes[what] >= limit for trial in passing)
        for what, limit in limits.items()
        if limit >= _SMALLEST_LIMIT
    }
    fewest = min(passes.values(), default=len(passing))
    is_size_tier_alone = all(trial.facts.tier == "size" for trial in failing)
    by_chance = _BY_CHANCE_IN_THE_SIZE_TIER if is_size_tier_alone else _BY_CHANCE
    if fewest > len(failing) or chance_of_sharing(len(failing), fewest, len(passing)) > by_chance:
        return
    likeliest = [what for what, number in passes.items() if number == fewest]
    if max(limits[what] for what in likeliest) < _CLEAR_LIMIT:
        fails_the_size_tier = any(trial.facts.tier == "size" for trial in failing)
        if not fails_the_size_tier or shared_feature(failing, passing):
            return
    sizes = [f"{limits[what]} or more {what}" for what in likeliest]
    smaller = count(len(passing) - fewest, "smaller case")
    text = (
        f"A dependence on size: it goes wrong only on {count(len(failing), 'case')} with "
        f"{' and '.join(sizes)}, and passes {smaller}. Look for an array or a counter of fixed size, the "
        "remainder of a loop in blocks, or a long product that overflows."
    )
    yield resting_on("size", failing, text)


def _is_beyond_rounding(trial: Trial) -> bool:
    if trial.facts.tier == "size":
        return trial.broke or digits(*trial.wrong_rows) < _FEWEST_DIGITS_OF_ROUNDING
    return trial.easy and is_grossly_wrong(trial)
