"""Write a file whole or not at all."""

import contextlib
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..support.errors import InputError

_DESCRIPTOR = re.compile(r"/dev/std(out|err)|/(dev|proc/self)/fd/\d+")


def write_atomically(path: str | os.PathLike[str], data: bytes | str) -> None:
    """Write a file so that a reader sees the old one or the new, never a part.

    Args:
        path: Where. A symbolic link is followed, and a file that is replaced keeps its permissions. A pipe
            or a device, such as ``/dev/stdout``, cannot be replaced and is written to directly.
        data: The whole content. Text is written as UTF-8.
    """
    content = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    target = Path(path)
    try:
        if target.exists() and (not target.is_file() or _DESCRIPTOR.fullmatch(os.path.abspath(target))):
            # A reader that leaves early, as head does, has had all that it wants.
            with contextlib.suppress(BrokenPipeError), target.open("ab") as stream:
                stream.write(content)
        else:
            with replacing(Path(os.path.realpath(target))) as file:
                file.write(content)
    except FileNotFoundError:
        raise InputError(f"{path}: cannot be written: the folder {target.parent} does not exist") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {getattr(error, 'strerror', None) or error}") from None


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `target` once it is whole."""
    if target.exists():
        # Renaming needs no permission on the file itself, and a read-only file must stay as it is.
        os.close(os.open(target, os.O_WRONLY))
    draft = target.with_name(f".srifcheck-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
