"""The options of a verification: checked on the way in, and spelt out again to repeat a failure."""

import math
from collections.abc import Mapping

from ...cases.model.features import parse_features
from ...cases.sized.size import checked_size
from ...cases.support.errors import InputError
from ...reference.algorithms.standards import Standard, parse_standard
from ...reference.answer import METHODS
from ...reference.budget import PRECISIONS
from ..records.result import Row, Settings
from ..records.shell import command_line
from ..running.stored import StoredResults
from ..running.subject import Subject
from .criteria import criterion_of


def check_options(settings: Settings, timeout: float, jobs: int | None) -> None:
    if settings.reference not in METHODS:
        raise InputError(f"reference: {settings.reference!r} is not one of {', '.join(METHODS)}")
    if settings.precision not in PRECISIONS:
        raise InputError(f"precision: {settings.precision!r} is not one of {', '.join(PRECISIONS)}")
    if settings.min_digits is not None and not 0 < settings.min_digits < math.inf:
        raise InputError(f"min-digits: must be a number above 0, not {settings.min_digits}")
    if settings.algorithm is not None:
        parse_standard(settings.algorithm)
    parse_features(settings.accepts, "accepts")
    checked_size(settings.states, settings.rows)
    if not timeout > 0:
        raise InputError(f"timeout: must be a number of seconds above 0, not {timeout}")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: must be at least 1, not {jobs}")


def check_can_be_run_again(
    subjects: Mapping[str, Subject], standards: Mapping[str, Standard], settings: Settings
) -> None:
    """Refuse to hold a stored result to its own noise, which only reruns can measure."""
    for name, subject in subjects.items():
        needs_reruns = standards[name].has_own and criterion_of(settings).allows_for_rounding
        if needs_reruns and isinstance(subject.target, StoredResults):
            raise InputError(
                f"{name}: algorithm: {standards[name].name} cannot judge a stored result, as it has to run "
                "the code again to measure its noise; give the code by --impl or --exec, name an algorithm "
                "that has a budget, or give --min-digits"
            )


def repeat_command(
    row: Row, subject: Subject, source: str | None, settings: Settings, timeout: float
) -> str | None:
    """The command that repeats a failing row, if the subject and the case can be named in one."""
    if row.verdict not in ("fail", "error", "known") or source is None or subject.arguments is None:
        return None
    words = ["srifcheck", "verify", *subject.arguments]
    earlier = row.recurrence.earlier if row.recurrence else ()
    for case in (*earlier, source):
        if words[-2:] != ["--run", case]:  # A log is its own case.
            words += ["--case", case]
    if earlier:
        words += ["--jobs", "1"]  # One process then takes them all, in this order.
    for option, value in vars(settings).items():
        if value != getattr(Settings(), option):
            for one in value if isinstance(value, tuple) else [value]:
                words += [f"--{option.replace('_', '-')}", str(one)]
    if row.timed_out:
        words += ["--timeout", f"{timeout:g}"]
    return command_line(words)
