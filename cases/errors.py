"""The one exception that stands for bad input, and the one warning that a report repeats."""

import contextlib
import difflib
import importlib
import warnings
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """A file, array or option is wrong. The message names it and the cause; commands exit with status 2."""


class Caveat(UserWarning):
    """Something that a reader of the results should know, such as that a slower method had to be used."""


@contextlib.contextmanager
def caveats_collected() -> Iterator[list[str]]:
    """Hold back the caveats that a block issues. The list gets the text of each, once."""
    texts: list[str] = []
    show_warning = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, Caveat):
            show_warning(message, category, *place, **more)
        elif str(message) not in texts:
            texts.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", Caveat)
        warnings.showwarning = collect
        yield texts


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message, such as ``"; did you mean 'x'?"``, or nothing if no known word is near.

    Args:
        word: What the user wrote.
        known: What they could have written.
    """
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.5)
    return f"; did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra, or say which extra to install.

    Args:
        module: Its dotted name.
        extra: The extra of srifcheck that installs it.
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{module} cannot be imported ({error}); it comes with the '{extra}' extra: "
            f"run pip install '.[{extra}]' in the srifcheck checkout"
        ) from error
