"""Load the compiled loops, if numba is there and works. Everything can be done without them, more slowly."""

import functools
import importlib
import importlib.util
import os
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from ...cases.support.errors import Caveat, import_compiler
from ...cases.support.progress import doing

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "nogil": True}


def has_compiler() -> bool:
    """Whether numba is installed. It is not imported."""
    return importlib.util.find_spec("numba") is not None


@functools.cache
def load(module: str) -> Any:
    """The `module` of this package, compiled; or ``None``, with a warning if numba is there but fails."""
    if not has_compiler():
        return None
    try:
        import_compiler()
        with doing("compiling the reference, once"):
            return importlib.import_module(f".{module}", __package__)
    except MemoryError:
        raise
    except Exception as error:  # A new numba can fail in any way.
        cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
        text = f"the reference ran more slowly, as numba cannot compile it ({cause})"
        warnings.warn(text, Caveat, stacklevel=1)
        return None


def has_failed(module: str) -> bool:
    """Whether the `module` cannot be loaded, although numba is installed and not turned off."""
    return load(module) is None and has_compiler() and os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"


def compiled(*argument_types: Any) -> Callable[[Function], Function]:
    """Compile a function of these numba types at once, and keep the code for later processes."""
    numba: Any = import_compiler()

    def decorate(function: Function) -> Function:
        try:
            return numba.njit(argument_types, cache=True, **_OPTIONS)(function)
        except (RuntimeError, OSError):  # There is nowhere to keep the compiled code.
            return numba.njit(argument_types, **_OPTIONS)(function)

    return decorate


def helper(function: Function) -> Function:
    """Let compiled code call a function."""
    extending: Any = importlib.import_module("numba.extending")
    return extending.register_jitable(error_model="numpy", forceinline=True)(function)
