"""Arrays kept in the user's cache folder. A damaged or unwritable cache costs time and nothing else."""

import contextlib
import functools
import hashlib
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from ..cases.errors import InputError
from ..cases.files.atomic import write_atomically

_DIGEST_SIZE = 32


@functools.cache
def reference_version() -> str:
    """A hash of the code behind an answer, so that no change to it can leave a stale answer in use."""
    here = Path(__file__).parent
    used = [here.parent / "cases" / f"{name}.py" for name in ("case", "problem", "exact", "outputs", "forms")]
    return hashlib.sha256(
        b"".join(path.read_bytes() for path in [*sorted(here.rglob("*.py")), *used])
    ).hexdigest()


def cached(key: str, compute: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """The arrays stored under `key`, or else those of ``compute()``, which are then stored."""
    name = hashlib.sha256(f"{reference_version()} {key}".encode()).hexdigest()
    path = Path(os.environ.get("SRIFCHECK_CACHE") or platformdirs.user_cache_dir("srifcheck")) / f"{name}.bin"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if stored[-_DIGEST_SIZE:] == _seal(name, memoryview(stored)[:-_DIGEST_SIZE]):
            return dict(np.load(io.BytesIO(stored[:-_DIGEST_SIZE]), allow_pickle=False))
    arrays, buffer = compute(), io.BytesIO()
    np.savez(buffer, **arrays)
    buffer.write(_seal(name, buffer.getvalue()))
    with contextlib.suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, buffer.getvalue())
    return arrays


def _seal(name: str, content: bytes | memoryview) -> bytes:
    """Covers the name too, so that another entry's file in this one's place is not believed."""
    digest = hashlib.sha256(name.encode())
    digest.update(content)
    return digest.digest()
