"""The true outputs of a case."""

from dataclasses import dataclass
from typing import Any

from ..cases.case import Case
from ..cases.errors import InputError
from ..cases.shapes import Array
from .cache import cached

METHODS = ("reference", "mpmath")


@dataclass(frozen=True)
class Answer:
    """Every output that a case defines, rounded once to float64.

    The filter's outputs are NaN before epoch `first_determined`. `method` says how the answer was made
    and confirmed, and `case_checksum` to which numbers it belongs.
    """

    outputs: dict[str, Array]
    first_determined: int
    method: str
    case_checksum: str


def solve(case: Case, method: str = "reference", *, cache: bool = True) -> Answer:
    """Solve `case` with the fast ``"reference"`` or with ``"mpmath"``.

    Raises `InputError` if the prior and the data leave the state undetermined for good.
    """
    if method not in METHODS:
        raise InputError(f"method: {method!r} is not one of {', '.join(METHODS)}")

    def compute() -> dict[str, Any]:
        if method == "mpmath":
            from .mpmath_srif import solve as run
        else:
            from .two_filter import solve as run
        result, confirmation = run(case)
        algebra = "mpmath SRIF" if method == "mpmath" else "python-flint normal equations"
        return result.high | {"first": result.first, "method": f"{algebra}, {confirmation}"}

    stored = cached(f"{method} {case.checksum}", compute) if cache else compute()
    first, how = int(stored.pop("first")), str(stored.pop("method"))
    return Answer(stored, first, how, case.checksum)
