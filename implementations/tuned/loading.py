"""Load the compiled loops when they are first needed, and do without them if that fails."""

import importlib
import textwrap
import warnings
from types import ModuleType

from ...cases.support.errors import Caveat, InputError, import_compiler

_loaded: dict[str, ModuleType] = {}
_failures: list[str] = []


def load(name: str) -> ModuleType | None:
    """A module of `loops`, or ``None`` if it cannot be had. After one failure, no more are tried."""
    if name not in _loaded and not _failures:
        try:
            _loaded[name] = _import(name)
        except InputError as error:
            _give_up(str(error))
        except Exception as error:  # The loops rest on numba's internals, which can change in any way.
            cause = textwrap.shorten(f"{type(error).__name__}: {error}", 200)
            _give_up(f"numba cannot compile or load its loops ({cause})")
    return _loaded.get(name)


def _import(name: str) -> ModuleType:
    import_compiler()
    from .loops.announcement import announcing

    with announcing():
        return importlib.import_module(f".loops.{name}", __package__)


def _give_up(reason: str) -> None:
    _failures.append(reason)
    warnings.warn(f"tuned runs on LAPACK alone, slower and less accurately: {reason}", Caveat, stacklevel=4)
