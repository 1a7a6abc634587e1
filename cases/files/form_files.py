"""A case in one of its forms, as the flat arrays of a file, for programs in other languages.

The keys are the fields of the form. The rows of all epochs are stacked, with `epoch` to tell them apart, and
so are the steps. An epoch's square block of `R` or `R_root` lies in its own rows, from the first column.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..case import Case
from ..forms import Form
from ..keys.names import DIMENSIONS
from ..support.arrays import Array
from ..support.errors import InputError, suggestion
from ..support.limits import MAX_ENTRIES
from .contents import write_case
from .formats import write_keys
from .paths import PathLike
from .version import FIRST_VERSION, FORMAT_VERSION

NORMAL = "normal"
_MAKERS: dict[str, Callable[[Case], Form]] = {
    "information": Case.information_form,
    "covariance": Case.covariance_form,
    "factors": Case.factor_form,
}
FORMS = (NORMAL, *_MAKERS)


def check_form(form: str) -> None:
    """Refuse a value of ``--exec-form`` that names no form."""
    if form not in FORMS:
        raise InputError(f"--exec-form: {form!r} is not one of {', '.join(FORMS)}{suggestion(form, FORMS)}")


def why_no_form(case: Case, form: str) -> str | None:
    """The reason why `case` cannot be stated in `form`, if there is one."""
    try:
        if form != NORMAL:
            _arrays(case, form)
    except NotImplementedError as refusal:
        return str(refusal)
    return None


def write_form(case: Case, form: str, path: PathLike, answers: Mapping[str, Array] | None = None) -> None:
    """As `write_case`, in one of the `FORMS`.

    Raises:
        NotImplementedError: The case does not have that form.
    """
    if form == NORMAL:
        write_case(case, path, answers)
        return
    keys: dict[str, Any] = {key: np.int64(getattr(case, key)) for key in DIMENSIONS}
    keys |= _arrays(case, form)
    keys |= {"form": form, "name": case.name, "case_checksum": case.checksum}
    keys["parameters"] = list(case.parameters)
    keys |= {f"true_{name}": values for name, values in (answers or {}).items()}
    write_keys(path, keys, FORMAT_VERSION if case.features else FIRST_VERSION)


def _arrays(case: Case, form: str) -> dict[str, Any]:
    arrays: dict[str, Any] = {"epoch": case.epoch}
    for key, value in vars(_MAKERS[form](case)).items():
        if key in ("A", "H", "z"):
            arrays[key] = np.concatenate(value)
        elif key in ("R", "R_root"):
            arrays[key] = _stacked_blocks(value)
        elif key in ("Phi", "F", "Q"):
            arrays[key] = np.reshape(value, (-1, case.n, case.n))
        elif key == "offset":
            arrays[key] = np.reshape(value, (-1, case.n))
        elif key in ("G", "Q_root"):
            arrays[key] = _stacked_inputs(value, (case.n,), padding=0.0)
        elif key in ("Rw", "zw"):
            arrays[key] = _stacked_inputs(value, (), padding=1.0 if key == "Rw" else 0.0)
        elif value is not None:
            arrays[key] = value.astype(np.int64) if key == "active" else value
    return arrays


def _stacked_blocks(blocks: list[Array]) -> Array:
    """m×k, where k is the most rows of any epoch."""
    width = max(map(len, blocks))
    if width * sum(map(len, blocks)) > MAX_ENTRIES:
        raise NotImplementedError("an epoch has too many rows for a full measurement covariance")
    return np.vstack([np.pad(block, ((0, 0), (0, width - len(block)))) for block in blocks])


def _stacked_inputs(steps: list[Array], leading: tuple[int, ...], padding: float) -> Array:
    """The last axis of each step counts its noise inputs. Those that are added have no effect."""
    width = max((step.shape[-1] for step in steps), default=0)
    stacked = np.full((len(steps), *leading, width), padding)
    for j, step in enumerate(steps):
        stacked[j, ..., : step.shape[-1]] = step
    return stacked
