"""What a result file holds, whatever its format."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.arrays import Array, numbers
from ..support.errors import InputError
from ..support.limits import MAX_EPOCHS
from .formats import read_keys, write_keys
from .labels import texts_of
from .paths import PathLike, naming
from .version import FIRST_VERSION, FORMAT_VERSION

METADATA = ("case", "case_checksum", "implementation", "method", "form", "unsupported")
_KNOWN_FAILURES = "known_failures"
RECORDING_KEYS = ("resumed_epochs", "resumed_covariance", "nominal")
_NOT_OUTPUTS = (*METADATA, _KNOWN_FAILURES, *RECORDING_KEYS, "format_version")


@dataclass(frozen=True)
class Recording:
    """What a recorded filter worked from, which its case cannot state. It has N epochs and n slots.

    Attributes:
        resumed_epochs: k. The epochs that no recorded step leads to.
        resumed_covariance: k×n×n. The P that the filter went on from there, as it held it. The case has the
            nearest covariance.
        nominal: N×n, or ``None`` unless a deviation from it is far larger than the whole state.
    """

    resumed_epochs: NDArray[np.int64]
    resumed_covariance: Array
    nominal: Array | None


@dataclass(frozen=True)
class ResultFile:
    """All that a result file says.

    Attributes:
        outputs: Its arrays, under the names and in the shapes that it gives them.
        metadata: Those of the `METADATA` that it has.
        known_failures: The reason for each pattern that it declares.
        recording: What a `Recorder` adds, if anything.
    """

    outputs: dict[str, Array]
    metadata: dict[str, str]
    known_failures: dict[str, str]
    recording: Recording | None = None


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
        recording=_recording(keys),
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


def write_result_file(path: PathLike, file: ResultFile) -> None:
    """Write the outputs, the metadata and the recording of `file`. Only the last needs version 2."""
    added = {} if file.recording is None else vars(file.recording)
    added = {
        key: np.asarray(array, float) for key, array in added.items() if array is not None and array.size
    }
    keys = dict(sorted(file.metadata.items())) | file.outputs | added
    write_keys(path, keys, FORMAT_VERSION if added else FIRST_VERSION)


def _recording(keys: Mapping[str, Any]) -> Recording | None:
    """The shapes depend on the case, so they are not checked here."""
    if not any(key in keys for key in RECORDING_KEYS):
        return None
    epochs, covariance, nominal = (numbers(key, keys.get(key, [])) for key in RECORDING_KEYS)
    if not np.isin(epochs, np.arange(MAX_EPOCHS)).all():
        raise InputError("resumed_epochs: must be whole numbers, counted from 0")
    return Recording(epochs.ravel().astype(np.int64), covariance, nominal if nominal.size else None)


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
