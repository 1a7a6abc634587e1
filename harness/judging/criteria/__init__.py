"""The ways in which an output can be judged. Each is one file, and `criterion_of` chooses between them.

Read `decision` first: it says what a criterion is. `by_rounding` is the usual one.
"""

from ...records.result import Settings
from .by_digits import ByDigits
from .by_rounding import ByRounding
from .decision import Criterion


def criterion_of(settings: Settings) -> Criterion:
    return ByRounding() if settings.min_digits is None else ByDigits(settings.min_digits)
