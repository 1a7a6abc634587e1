"""How much memory a process may use."""

import contextlib
import math
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

LESS_MEMORY = "use fewer epochs, rows or states, or allow more memory"
"""What to do when there is too little."""


def memory_available() -> float:
    """The bytes that a new process could use."""
    return min(memory_for_all(), *_process_limits())


def memory_left() -> float:
    """The bytes that this process could use beyond those that it has."""
    used = psutil.Process().memory_info().vms
    return max(min(memory_for_all(), min(_process_limits()) - used), 0)


def memory_for_all() -> float:
    """The bytes that this process and its children could use together."""
    return min([psutil.virtual_memory().available, *_container_limits()])


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.2f} GB" if size < 1e9 else f"{size / 1e9:.1f} GB"


def _process_limits() -> list[float]:
    if sys.platform == "win32":
        return [math.inf]
    import resource

    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return [math.inf if limit == resource.RLIM_INFINITY else limit for limit in limits]


def _container_limits() -> Iterator[int]:
    """The memory limits of Linux's control groups: version 1's root, and our version 2 group's ancestry."""
    root = Path("/sys/fs/cgroup")
    files = [root / "memory" / "memory.limit_in_bytes"]
    with contextlib.suppress(OSError):
        ours = Path(Path("/proc/self/cgroup").read_text().rpartition("0::/")[2].strip())
        files += [root / group / "memory.max" for group in (ours, *ours.parents)]
    for file in files:
        with contextlib.suppress(OSError, ValueError):  # With no limit, the file says "max".
            yield int(file.read_text())
