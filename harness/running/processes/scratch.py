"""Temporary folders. A lack of room in one is the machine's fault, and never an implementation's."""

import contextlib
import os
import tempfile
from collections.abc import Iterator

from ....cases.support.errors import InputError
from ....reference.storage.disk import NoRoom

_LEAST_ROOM_BYTES = 2**16


def scratch_directory() -> tempfile.TemporaryDirectory[str]:
    with needing_room("a temporary folder cannot be made"):
        return tempfile.TemporaryDirectory(prefix="srifcheck-", ignore_cleanup_errors=True)


@contextlib.contextmanager
def needing_room(failure: str) -> Iterator[None]:
    """Raise `NoRoom` if the block cannot write. Its message starts with `failure`."""
    try:
        yield
    except (OSError, InputError) as error:
        cause = getattr(error, "strerror", None) or str(error).rpartition("cannot be written: ")[2]
        raise NoRoom(f"{failure}: {cause}; set TMPDIR to a folder with more room") from None


def check_room(folder: str) -> None:
    """After a program has failed: raise `NoRoom` if it could not have written more in the `folder`."""
    if os.path.isdir(folder):
        with needing_room("a program has no room for its result"), tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(_LEAST_ROOM_BYTES))
