"""Tell an error that a numerical breakdown can cause from one that it cannot, such as a wrong shape."""

import re

import numpy as np

_NEVER_NUMERICAL = (
    AttributeError,
    ImportError,
    LookupError,
    MemoryError,
    NameError,
    OSError,
    RecursionError,
    SyntaxError,
    TypeError,
)
_OF_SHAPES = re.compile(
    r"shape|dimension|broadcast|must be square|not aligned|conform|out of (bounds?|range)"
    r"|(upper|lower) bound|mismatch|undefined|no such file"
    r"|^(attribute|import|index|key|modulenotfound|name|syntax|type)error",
    re.IGNORECASE,
)
_OF_NUMBERS = re.compile(
    r"singular|definite|cholesky|positive|negative|\bnans?\b|\binfs?\b|infinit|finite|converge|diverge|condition"
    r"|overflow|underflow|by zero|invalid value|domain error|rank|indetermin|linalg|symmetric|numeric",
    re.IGNORECASE,
)


def is_numerical(error: BaseException) -> bool:
    """By its type, or else by the words that libraries use for a matrix which they cannot factor."""
    if isinstance(error, _NEVER_NUMERICAL):
        return False
    if isinstance(error, np.linalg.LinAlgError):
        return may_be_numerical(str(error))
    return isinstance(error, ArithmeticError) or bool(_OF_NUMBERS.search(f"{type(error).__name__}: {error}"))


def may_be_numerical(last_line: str) -> bool:
    """A program may stop with a bare status, so it is believed unless its `last_line` says otherwise."""
    return bool(_OF_NUMBERS.search(last_line.replace("LinAlgError", ""))) or not _OF_SHAPES.search(last_line)
