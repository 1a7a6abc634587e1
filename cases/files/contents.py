"""What a case file holds, whatever its format."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case, case_and_caveats, stored_arrays
from ..keys.names import LABELS, check_known
from ..outputs import OUTPUTS
from ..support.arrays import handed_over, numbers
from ..support.errors import Caveat, InputError
from .csv.case import read_csv
from .formats import CASE_SUFFIXES, CSV_SUFFIX, NIST_SUFFIX, read_keys, suffix_of, write_keys
from .labels import texts_of
from .nist import read_nist
from .paths import PathLike, check_file, naming
from .version import FIRST_VERSION, FORMAT_VERSION

_ANSWERS = tuple(f"true_{name}" for name in OUTPUTS)
_OF_A_FORM = ("form", "case_checksum")
"""What an exported form says of itself, and of the case that it was rounded from."""


def read_case(path: PathLike) -> Case:
    """The case in a file. Its name, unless the file gives one, is the file's without the suffix.

    Args:
        path: A ``.npz``, ``.json``, ``.mat`` or ``.txt`` file of case keys, a table of partials and residuals
            in ``.csv``, or a NIST regression in ``.dat``.

    Warns:
        Caveat: The file may be meant as another problem. The text starts with `path`.
    """
    keys, file_caveats = _keys_and_caveats(path)
    with naming(path):
        if texts_of("form", keys.get("form", [])) == ["factors"]:
            raise InputError("form: the factors form is not read; give the case that it was exported from")
        if "z" not in keys and keys.keys() & {*OUTPUTS, "unsupported"}:
            raise InputError("z: missing; this is a result file, and not a case")
        labels = _labels({key: keys[key] for key in LABELS if keys.get(key) is not None})
        numeric = {key: value for key, value in keys.items() if key not in (*LABELS, *_ANSWERS, *_OF_A_FORM)}
        labels["name"] = labels.get("name") or Path(path).stem
        try:
            case, case_caveats = case_and_caveats(handed_over(numeric) | labels)
        except InputError as error:
            # A column that was misread is the likeliest cause.
            raise InputError(". Note that ".join([str(error), *file_caveats])) from None
    for text in (*file_caveats, *case_caveats):
        warnings.warn(f"{path}: {text}", Caveat, stacklevel=2)
    return case


def _check_names(keys: Iterable[str]) -> None:
    check_known(key for key in keys if key not in (*_ANSWERS, *_OF_A_FORM, *OUTPUTS))


def _keys_and_caveats(path: PathLike) -> tuple[dict[str, Any], list[str]]:
    with naming(path):
        check_file(path)
        suffix = suffix_of(path, CASE_SUFFIXES)
    if suffix == CSV_SUFFIX:
        return read_csv(path)
    if suffix != NIST_SUFFIX:
        return read_keys(path, _check_names), []
    regression = read_nist(path)
    with naming(path):
        return regression.rounded(), []


def write_case(case: Case, path: PathLike, answers: Mapping[str, ArrayLike] | None = None) -> None:
    """Write a case in normal form, atomically, and in the oldest format version that can hold it.

    Args:
        case: The problem.
        path: Its suffix, ``.npz``, ``.json``, ``.mat`` or ``.txt``, names the format.
        answers: Outputs by name, each with an entry for every epoch. They are stored as ``true_<output>``.
    """
    labels = {"name": case.name, "description": case.description, "tier": case.tier}
    keys = {key: text for key, text in labels.items() if text}
    keys |= {"parameters": list(case.parameters)} | stored_arrays(case)
    if case.active is not None:
        keys["active"] = case.active.astype(np.int64)
    with naming(path):
        for name, value in (answers or {}).items():
            if name not in OUTPUTS:
                raise InputError(f"answers: {name!r} is not an output")
            keys[f"true_{name}"] = numbers(name, value)
    write_keys(path, keys, FORMAT_VERSION if case.features else FIRST_VERSION)


def _labels(values: Mapping[str, Any]) -> dict[str, Any]:
    """Each label as a text and `parameters` as a list; an empty array is how MATLAB spells none."""
    texts = {key: texts_of(key, value) for key, value in values.items()}
    for key in ("name", "tier"):
        if len(texts.get(key, ())) > 1:
            raise InputError(f"{key}: must be one text, not {len(texts[key])}")
    return {key: lines if key == "parameters" else "\n".join(lines) for key, lines in texts.items() if lines}
