"""The child's side of `worker.Worker`."""

import os
import pickle
import signal
import sys
import threading
import time


def main() -> None:
    # The standard streams are left to the code under test: no input, and one pipe for all it prints.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    threading.Thread(target=_follow_parent, args=(os.getppid(),), daemon=True).start()
    sys.path[:] = pickle.load(requests)
    from .service import Service  # Only now are the parent's libraries sure to be found.

    Service(requests, replies).serve()
    _end()


def _follow_parent(parent: int) -> None:
    """If the harness is killed outright, it cannot clear up, so do it here."""
    while os.getppid() == parent:
        time.sleep(0.5)
    _end()


def _end() -> None:
    if hasattr(os, "killpg"):
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


if __name__ == "__main__":
    main()
