"""A small process that kills a worker and deletes its files if the harness itself is killed.

It waits on a pipe that only the harness holds open, and which any system closes when the harness ends. A
thread of the worker would not do: it never runs while the code under test hangs in a compiled loop.
"""

import contextlib
import os
import pickle
import shutil
import subprocess
import sys
import weakref
from typing import Any

APART: dict[str, Any] = (
    {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    if sys.platform == "win32"
    else {"start_new_session": True}
)
"""The arguments of `subprocess.Popen` that keep Ctrl-C from a child, so that the harness alone acts on it."""

_guards: "weakref.WeakSet[Guard]" = weakref.WeakSet()


class Guard:
    """Starts and stops the guard process of one worker, from the harness.

    Args:
        pid: The worker's process id.
        token: The token of its `ProcessTree`.
        scratch: Its folder of temporary files.
    """

    def __init__(self, pid: int, token: str, scratch: str) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **APART,
        )
        with contextlib.suppress(OSError):
            pickle.dump((sys.path, pid, token, scratch), self._process.stdin)
            self._process.stdin.flush()
        _guards.add(self)

    def dismiss(self) -> None:
        """End the guard process, once the harness has cleaned up after the worker."""
        self._process.kill()
        self._process.wait()
        self.close_pipe()

    def close_pipe(self) -> None:
        """Close this process's end of the pipe."""
        with contextlib.suppress(OSError):
            self._process.stdin.raw.close()


def _close_all_pipes() -> None:
    """Close the pipes in a fork of the harness. It may outlive the harness, and keep the guards waiting."""
    for guard in _guards:
        guard.close_pipe()


def main() -> None:
    path, pid, token, scratch = pickle.load(sys.stdin.buffer)
    sys.path[:] = path
    import psutil  # Only now are the harness's libraries sure to be found.

    from .process_tree import ProcessTree

    tree = ProcessTree(pid, token)
    sys.stdin.buffer.read()
    psutil.wait_procs(tree.kill(), timeout=1)
    shutil.rmtree(scratch, ignore_errors=True)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_all_pipes)

if __name__ == "__main__":
    main()
