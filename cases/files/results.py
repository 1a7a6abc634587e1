"""What a result file holds, whatever its format."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ..support.arrays import Array, numbers
from ..support.errors import InputError
from .formats import read_keys, write_keys
from .labels import texts_of
from .paths import PathLike, naming

METADATA = ("case", "case_checksum", "implementation", "method", "form", "unsupported")
_KNOWN_FAILURES = "known_failures"
_NOT_OUTPUTS = (*METADATA, _KNOWN_FAILURES, "format_version")


@dataclass(frozen=True)
class ResultFile:
    """All that a result file says.

    Attributes:
        outputs: Its arrays, under the names and in the shapes that it gives them.
        metadata: Those of the `METADATA` that it has.
        known_failures: The reason for each pattern that it declares.
    """

    outputs: dict[str, Array]
    metadata: dict[str, str]
    known_failures: dict[str, str]


def read_result(path: PathLike) -> dict[str, Array]:
    """The arrays in a result file, under the names and in the shapes that the file gives them.

    Args:
        path: A ``.npz``, ``.json``, ``.mat`` or ``.txt`` file.
    """
    return read_result_file(path).outputs


def read_result_file(path: PathLike) -> ResultFile:
    """As `read_result`, with the texts."""
    keys = read_keys(path)
    with naming(path):
        return result_of(keys)


def result_of(keys: Mapping[str, Any]) -> ResultFile:
    """What the `keys` of a result file say."""
    return ResultFile(
        outputs={key: numbers(key, value) for key, value in keys.items() if key not in _NOT_OUTPUTS},
        metadata=_metadata(keys),
        known_failures=_known_failures(keys.get(_KNOWN_FAILURES)),
    )


def write_result(path: PathLike, outputs: Mapping[str, ArrayLike], metadata: Mapping[str, str]) -> None:
    """Write a result file, atomically.

    Args:
        path: Its suffix, ``.npz``, ``.json``, ``.mat`` or ``.txt``, names the format.
        outputs: Arrays by name, each with an entry for every epoch.
        metadata: Texts on how they were made, under any of ``case``, ``case_checksum``, ``form``,
            ``implementation`` and ``method``; or under ``unsupported``, why there are none.
    """
    with naming(path):
        for key in metadata:
            if key not in METADATA:
                raise InputError(f"metadata: {key!r} is not one of {', '.join(METADATA)}")
        for name in outputs:
            if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or name in _NOT_OUTPUTS:
                raise InputError(f"{name!r} cannot be the name of an output")
        arrays = {name: numbers(name, value) for name, value in outputs.items()}
    write_keys(path, dict(sorted(metadata.items())) | arrays)


def _metadata(keys: Mapping[str, Any]) -> dict[str, str]:
    """A label that is not text, such as a case's number, says nothing that can be used."""
    metadata = {}
    for key in METADATA:
        try:
            text = " ".join(texts_of(key, keys.get(key, []))).strip()
        except InputError:
            continue
        if text:
            metadata[key] = text
    return metadata


def _known_failures(value: Any) -> dict[str, str]:
    if value is None:
        return {}
    texts = [text.strip() for text in texts_of(_KNOWN_FAILURES, value)]
    if len(texts) % 2 or not all(texts):
        raise InputError(
            f"{_KNOWN_FAILURES}: must be texts in pairs: 'CASE' or 'CASE:OUTPUT', then its numerical reason"
        )
    return dict(zip(texts[::2], texts[1::2], strict=True))
