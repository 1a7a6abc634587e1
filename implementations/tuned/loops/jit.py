"""Compile each loop once, for the types that its annotations name."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_type_hints

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from ....cases.support.arrays import Array
from ...numpy import pivoting
from . import subroutines
from .target import CHECKED, LANES

Function = TypeVar("Function", bound=Callable[..., Any])
_njit: Any = numba.njit

Buffer = Annotated[Array, types.Array(types.float64, 2, "C")]
Matrix = Annotated[Array, types.Array(types.float64, 2, "A")]
Source = Annotated[Array, types.Array(types.float64, 2, "A", readonly=True)]
Rows = Annotated[Array, types.Array(types.float64, 2, "C", readonly=True)]
Values = Annotated[Array, types.Array(types.float64, 1, "C", readonly=True)]
Vector = Annotated[Array, types.Array(types.float64, 1, "C")]
Stack = Annotated[Array, types.Array(types.float64, 3, "C")]
Sources = Annotated[Array, types.Array(types.float64, 3, "C", readonly=True)]
Indices = Annotated[NDArray[np.int64], types.Array(types.int64, 1, "C")]
IndexRows = Annotated[NDArray[np.int64], types.Array(types.int64, 2, "C")]

# numba notices a change to a function's own file, but not to the files of what it calls or reads.
# Nor does its cache tell code with bounds checks from code without.
_FILES = [*sorted(Path(__file__).parent.glob("*.py")), Path(pivoting.__file__)]
_SOURCES = b"".join(path.read_bytes() for path in _FILES)
_VERSION = f"{hashlib.sha256(_SOURCES).hexdigest()[:8]}_{LANES}{'_checked' if CHECKED else ''}"

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": subroutines.Compiler,
    "_nrt": False,
}


def compiled(function: Function) -> Function:
    """Compile a loop for Python to call, or load it from the cache.

    The arithmetic is IEEE throughout: division by zero gives infinity, and NaN spreads. The loops allocate
    nothing, so they need no reference counts.
    """
    signature = _signature(function)
    function.__qualname__ += f"_{_VERSION}"
    try:
        return _njit(signature, cache=True, **_OPTIONS)(function)
    except (RuntimeError, OSError):  # There is nowhere to keep the cache.
        return _njit(signature, **_OPTIONS)(function)


def subroutine(function: Function) -> Function:
    """Compile a function for other loops to call."""
    subroutines.register(function, _signature(function))
    return function


def inlined(function: Function) -> Function:
    """Compile a few lines as part of each loop that calls them, for whatever types it passes."""
    subroutines.register(function, None)
    return function


def _signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    hints = get_type_hints(function, include_extras=True)
    return tuple(_numba_type(hints[name]) for name in inspect.signature(function).parameters)


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
    pair = types.UniTuple(types.int64, 2)
    return {int: types.int64, float: types.float64, bool: types.boolean, tuple[int, int]: pair}[hint]
