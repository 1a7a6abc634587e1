"""Notice when an implementation asks for the covariance form, whose rounding is then not its fault."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(eq=False)
class FormUse:
    """What was asked for while it was watched."""

    took_covariances: bool = False


# Not local to a thread, since an implementation may read its case in a thread of its own.
_watching: list[FormUse] = []


@contextlib.contextmanager
def watched() -> Iterator[FormUse]:
    """Record what is asked for, in any thread, until the block ends."""
    use = FormUse()
    _watching.append(use)
    try:
        yield use
    finally:
        _watching.remove(use)


def note_covariance_form() -> None:
    """Tell everyone who is watching that a covariance form was made."""
    for use in _watching:
        use.took_covariances = True
