"""Read a file that an archive may have compressed. Its first bytes tell how, whatever its name."""

import gzip
from typing import BinaryIO

from ..files.damage import parsing
from ..files.paths import PathLike, opened
from ..support.errors import InputError, import_extra

_MAX_BYTES = 200_000_000
_GZIP = b"\x1f\x8b"
_UNIX_COMPRESS = b"\x1f\x9d"
_CODE_WIDTHS = range(9, 17)


def unpacked(path: PathLike) -> bytes:
    """The contents of a file, up to a limit on their size.

    Args:
        path: A file that is plain, gzipped, or in the Unix compress format (.Z).
    """
    with opened(path) as file:
        start = file.read(3)
        file.seek(0)
        if start.startswith(_GZIP):
            with parsing("a gzip file"):
                data = gzip.GzipFile(fileobj=file).read(_MAX_BYTES + 1)
        elif start.startswith(_UNIX_COMPRESS):
            data = _uncompressed(file, start)
        else:
            data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise InputError(f"holds more than the limit of {_MAX_BYTES:,} bytes of text")
    return data


def _uncompressed(file: BinaryIO, header: bytes) -> bytes:
    """The format has no checksum and no length, so a stream that was cut short gives part of the text."""
    uncompresspy = import_extra("uncompresspy", "orbits")
    with parsing("a Unix compress (.Z) file"):
        # The library would take wider codes, and they would let it run far past the limit on the size.
        if len(header) < 3 or header[2] & 0x7F not in _CODE_WIDTHS:
            raise ValueError("its header does not give a code width of 9 to 16 bits")
        with uncompresspy.LZWFile(file) as stream:
            return stream.read(_MAX_BYTES + 1)
