"""The child's side of `worker.Worker`."""

import io
import os
import pickle
import sys


def main() -> None:
    # The standard streams are left to the code under test: no input, and one pipe for all it prints.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows gives a pipe an encoding in which Φ is an error.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    sys.path[:] = pickle.load(requests)
    from .service import Service  # Only now are the parent's libraries sure to be found.

    Service(requests, replies).serve()
    os._exit(0)  # It waits for no thread of the code under test. The harness or the guard ends the rest.


if __name__ == "__main__":
    main()
