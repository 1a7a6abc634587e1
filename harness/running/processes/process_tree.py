"""A worker and all that it has started, found and ended in the same way on every system."""

import contextlib
import os
import signal

import psutil

MARK = "SRIFCHECK_WORKER"
"""The environment variable that holds a worker's token. What the worker starts inherits it."""


class ProcessTree:
    """A worker and its descendants.

    Create it as soon as the worker starts, so that a later process with the same id is not mistaken for it.

    Args:
        pid: The worker's process id.
        token: The value of `MARK` in its environment.
    """

    def __init__(self, pid: int, token: str) -> None:
        self._pid = pid
        self._token = token
        self._worker: list[psutil.Process] = []
        with contextlib.suppress(psutil.Error):
            self._worker.append(psutil.Process(pid))

    def kill(self) -> list[psutil.Process]:
        """Kill them all, and return those other than the worker. They may take a moment to go."""
        members = self._members()
        if hasattr(os, "killpg"):  # This also finds an orphan that has dropped the mark.
            with contextlib.suppress(OSError):
                os.killpg(self._pid, signal.SIGKILL)
        for process in members:
            with contextlib.suppress(OSError, psutil.Error):
                process.kill()
        return [process for process in members if process.pid != self._pid]

    def _members(self) -> list[psutil.Process]:
        """The worker, every process with its token, and the descendants of these."""
        heads = dict.fromkeys([*self._worker, *self._marked()])
        members = dict(heads)
        for head in heads:
            with contextlib.suppress(OSError, psutil.Error):
                members |= dict.fromkeys(head.children(recursive=True))
        return list(members)

    def _marked(self) -> list[psutil.Process]:
        found = []
        for pid in psutil.pids():
            with contextlib.suppress(OSError, psutil.Error):
                process = psutil.Process(pid)
                if process.environ().get(MARK) == self._token:
                    found.append(process)
        return found
