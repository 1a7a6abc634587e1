"""How the processor rounds, and whether it flushes tiny numbers. Any code in a process may change both."""

import contextlib
import ctypes
import functools
import sys
from collections.abc import Iterator
from typing import Any

_OPERANDS = (1.0, 2.0**-60, sys.float_info.min)
_ENVIRONMENT_BYTES = 256
"""More than a ``fenv_t`` takes on any platform."""


def is_standard() -> bool:
    """Whether this thread rounds to nearest, and underflows gradually."""
    one, tiny, smallest = _OPERANDS
    return one + tiny == one and one - tiny == one and smallest / 2 * 2 == smallest


@contextlib.contextmanager
def modes_kept() -> Iterator[None]:
    """Undo whatever the block does to the modes."""
    environment = ctypes.create_string_buffer(_ENVIRONMENT_BYTES)
    library = _c_library()
    is_saved = library is not None and library.fegetenv(environment) == 0
    try:
        yield
    finally:
        if library is not None and is_saved:
            library.fesetenv(environment)


@contextlib.contextmanager
def standard_modes() -> Iterator[None]:
    """Run the block in the standard modes, as far as the C library can set them."""
    with modes_kept():
        if not is_standard() and (library := _c_library()) is not None:
            if sys.platform == "linux":
                library.fesetenv(ctypes.c_void_p(-1))  # FE_DFL_ENV
            else:
                library.fesetround(0)  # FE_TONEAREST
        yield


@functools.cache
def _c_library() -> Any:
    with contextlib.suppress(OSError):
        library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
        if hasattr(library, "fegetenv"):
            return library
    return None
