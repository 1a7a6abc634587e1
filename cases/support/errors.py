"""The one exception that stands for bad input, and the one warning that a report repeats."""

import contextlib
import difflib
import importlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """A file, array or option is wrong. The message names it and the cause; commands exit with status 2."""


class Caveat(UserWarning):
    """Something that a reader of the results should know, such as that a slower method had to be used."""


@contextlib.contextmanager
def caveats_sent_to(receive: Callable[[str], None]) -> Iterator[None]:
    """Hand the text of each caveat that a block issues to `receive`. Other warnings are shown as usual."""
    show_warning = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, Caveat):
            receive(str(message))
        else:
            show_warning(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", Caveat)
        warnings.showwarning = show
        yield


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


def import_compiler() -> ModuleType:
    """Import numba, or say why it will compile nothing. Its intrinsics cannot run as plain Python."""
    numba = import_extra("numba", "fast")
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set")
    return numba
