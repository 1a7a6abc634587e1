"""How much memory one call needs."""

import contextlib
import ctypes
import gc
import os
import re
import sys
import tracemalloc
from collections.abc import Callable
from pathlib import Path

_RESET = Path("/proc/self/clear_refs")
_STATUS = Path("/proc/self/status")
_SEES_NATIVE = sys.platform == "linux" and os.access(_RESET, os.W_OK)
METHOD = (
    "what one call adds, outputs and native code included, child processes not"
    if _SEES_NATIVE
    else "what one call allocates through Python and NumPy; native code and child processes are not seen"
)


def peak_memory(work: Callable[[], object], quick: bool) -> int:
    """The memory that one call of `work` adds, in bytes: the larger of two lower bounds.

    The resident set sees native code, but in coarse steps. Tracing is exact but sees only Python's and
    NumPy's allocations, and can slow a call tenfold, so a call that is not `quick` is spared it if possible.
    """
    resident = _resident_growth(work) if _SEES_NATIVE else 0
    traced = _traced_peak(work) if quick or not _SEES_NATIVE else 0
    return max(resident, traced)


def _resident_growth(work: Callable[[], object]) -> int:
    gc.collect()
    with contextlib.suppress(AttributeError):  # glibc keeps freed pages, whose reuse would go unseen
        ctypes.CDLL(None).malloc_trim(0)
    _RESET.write_text("5")
    before = _high_water_mark()
    work()
    return max(_high_water_mark() - before, 0)


def _high_water_mark() -> int:
    return 1024 * int(re.findall(rb"VmHWM:\s*(\d+)", _STATUS.read_bytes())[0])


def _traced_peak(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
