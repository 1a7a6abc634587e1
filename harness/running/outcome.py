"""Call an implementation, and record what came back in a form that is safe to judge."""

import contextlib
import hashlib
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.files.results import METADATA, Recording, ResultFile
from ...cases.forms import use
from ...cases.outputs import OUTPUTS
from ...cases.support.arrays import numbers
from ...cases.support.errors import InputError, suggestion
from ...cases.support.limits import check_shapes
from ...reference.storage.disk import ByEpoch, DiskArray, NoRoom, belongs_on_disk, spans
from .changing_size import in_fixed_slots
from .numerical_errors import is_numerical

Run = Callable[[Case], Mapping[str, Any] | ResultFile]
_MOST_TEXT = 2000


class Broke(Exception):
    """An implementation failed in a way that the message describes in full."""


class TimedOut(Broke):
    """An implementation ran past its time limit."""


class GaveUp(Broke):
    """A program ended as one does that has met a matrix it cannot factor."""


@dataclass(frozen=True)
class Outcome:
    """Either `outputs`, where text stands for one that is not an array of numbers, or why there are none.

    `gave_up` marks an error that a numerical breakdown could have caused. `given_covariances` says that the
    implementation asked for the covariance form. `unasked` has the features for which the case was withheld.
    `earlier` names the cases that the implementation had been given before, in the same process.
    `label` and `known_failures` are what a result file says of the program that wrote it.
    `lacks_result` marks the error of a stored result that is missing, stale or unreadable.
    `recording` has what a recorded filter worked from, beyond its case.
    """

    outputs: dict[str, ByEpoch | str] = field(default_factory=dict)
    unsupported: str | None = None
    error: str | None = None
    gave_up: bool = False
    timed_out: bool = False
    given_covariances: bool = False
    unasked: tuple[str, ...] = ()
    earlier: tuple[str, ...] = ()
    lacks_result: bool = False
    label: str | None = None
    known_failures: dict[str, str] = field(default_factory=dict)
    recording: Recording | None = None

    def digest(self) -> bytes:
        """The same for two outcomes with the same bits, or with the same error."""
        error = (self.error or "").partition("\n")[0]
        digest = hashlib.sha256(f"{error} {self.unsupported}".encode(errors="replace"))
        for name, values in sorted(self.outputs.items()):
            digest.update(name.encode())
            if isinstance(values, np.ndarray):
                digest.update(values.tobytes())
            elif isinstance(values, DiskArray):
                for epochs in spans(values.shape):
                    digest.update(values[epochs].tobytes())
        return digest.digest()


def attempt(run: Run, case: Case) -> Outcome:
    """Run one case. Only Ctrl-C, and a lack of room for the outputs, get past this."""
    with use.watched(case) as used:
        outcome = _called(run, case)
    return replace(outcome, given_covariances=used.took_covariances)


def _called(run: Run, case: Case) -> Outcome:
    try:
        with contextlib.chdir("."), np.errstate(**np.geterr()):
            return outcome_of(run(case), case)
    except NotImplementedError as refusal:
        return Outcome(unsupported=str(refusal)[:_MOST_TEXT] or "outside the implementation's scope")
    except (KeyboardInterrupt, NoRoom):
        raise
    except BaseException as error:
        return Outcome(error=describe(error), gave_up=_may_be_numerical(error))


def _may_be_numerical(error: BaseException) -> bool:
    if isinstance(error, Broke):
        return isinstance(error, GaveUp)
    return is_numerical(error)


def outcome_of(returned: object, case: Case) -> Outcome:
    """Check the names in what an implementation returned for `case`, and copy its arrays."""
    if isinstance(returned, ResultFile):
        return _outcome_of_file(returned, case)
    returned = in_fixed_slots(returned, case)
    if not isinstance(returned, Mapping):
        return Outcome(error=f"returned {type(returned).__name__}, not a mapping from output names to arrays")
    outputs: dict[str, ByEpoch | str] = {}
    for name, value in returned.items():
        if name not in (*OUTPUTS, *METADATA, "format_version"):
            hint = suggestion(str(name), OUTPUTS) or f"; the outputs are {', '.join(OUTPUTS)}"
            return Outcome(error=f"returned the unknown output {str(name)[:80]!r}{hint}")
        if name in OUTPUTS and value is not None:
            try:
                outputs[str(name)] = _copied(name, value)
            except NoRoom:
                raise
            except InputError as error:
                outputs[str(name)] = str(error).removeprefix(f"{name}: ")
    return Outcome(outputs)


def _outcome_of_file(file: ResultFile, case: Case) -> Outcome:
    if (reason := file.metadata.get("unsupported")) is not None:
        outcome = Outcome(unsupported=f"the program declined: {reason[:_MOST_TEXT]}")
    else:
        outcome = outcome_of(file.outputs, case)
    label = file.metadata.get("implementation")
    return replace(outcome, label=label, known_failures=file.known_failures, recording=file.recording)


def _copied(name: str, value: Any) -> ByEpoch:
    """A large stack of matrices goes to disk a few epochs at a time, so that it is never in memory twice."""
    is_stack = isinstance(value, list | tuple | np.ndarray) and np.iterable(value) and len(value)
    first = value[0] if is_stack else None
    if not (isinstance(first, np.ndarray) and belongs_on_disk((len(value), *first.shape))):
        return numbers(name, value)
    shape = (len(value), *first.shape)
    check_shapes({name: shape})
    copy = DiskArray(shape)
    for epochs in spans(shape):
        part = numbers(name, value[epochs])
        if part.shape[1:] != shape[1:]:
            raise InputError(f"{name}: its rows differ in length")
        copy[epochs] = part
    return copy


def describe(error: BaseException) -> str:
    """The exception, and the innermost line that is not in an installed package or in the harness."""
    if isinstance(error, Broke):
        return str(error)
    text = traceback.format_exception_only(error)[-1].strip()[:_MOST_TEXT]
    if isinstance(error, SyntaxError):
        return f"{text} (at {error.filename}:{error.lineno})"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__)[1:] if frame.filename[:1] != "<"]
    own = [frame for frame in frames if "-packages" not in frame.filename] or frames
    return f"{text} (at {own[-1].filename}:{own[-1].lineno})" if own else text
