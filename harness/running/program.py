"""An implementation in any language: a program that reads a case file and writes a result file."""

import contextlib
import itertools
import os
import re
import shlex
import shutil
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

from ...cases.case import Case
from ...cases.files.form_files import NORMAL, check_form, write_form
from ...cases.files.formats import FORMATS
from ...cases.files.results import ResultFile, read_result_file
from ...cases.support.errors import InputError
from ..records.text import shortened
from . import stderr_tail
from .numerical_errors import may_be_numerical
from .outcome import Broke, GaveUp
from .processes.scratch import check_room, needing_room, scratch_directory
from .result_files import read_for

UNSUPPORTED_STATUS = 77
"""The exit status by which a program declines a case, as in Automake's test suites."""
_FIRST_WINDOWS_CRASH = 0xC0000000
_LONGEST_REASON = 300
_LAUNCHER = re.compile(
    r"(python[\d.]*|py|octave(-cli)?|matlab|julia|java|dotnet|node|perl|ruby|rscript|lua|(ba|z)?sh"
    r"|env|nice|valgrind|wine|qemu-\w+)(\.exe)?",
    re.IGNORECASE,
)
"""Programs that run another, whose name says more."""


@dataclass(frozen=True)
class Program:
    """`command` is split into words as a shell would split it, but no shell ever runs it."""

    command: str
    format: str = "npz"
    form: str = NORMAL

    def __post_init__(self) -> None:
        if f".{self.format}" not in FORMATS:
            raise InputError(
                f"--exec-format: {self.format!r} is not one of {', '.join(f[1:] for f in FORMATS)}"
            )
        check_form(self.form)
        for placeholder in ("{case}", "{result}"):
            if placeholder not in self.command:
                raise InputError(f"--exec: {self.command!r} lacks {placeholder}, which stands for that file")
        if shutil.which(program := self._words()[0]) is None:
            raise InputError(f"--exec: {program}: no such program, or it is not executable")

    @property
    def arguments(self) -> list[str]:
        """The command-line arguments that select it."""
        words = ["--exec", self.command]
        if self.format != "npz":
            words += ["--exec-format", self.format]
        if self.form != NORMAL:
            words += ["--exec-form", self.form]
        return words

    @property
    def label(self) -> str:
        """The program or its script, with the words that follow it up to the first file of the case."""
        words = [re.split(r"[/\\]", word)[-1] or word for word in self._words()]
        leading = list(itertools.takewhile(lambda word: "{" not in word, words))
        own = list(itertools.dropwhile(_is_launching, leading))
        calls = re.findall(r"(\w+)\([^()]*\{(?:case|result)\}", self.command)
        return " ".join(own or calls[:1] or words[:1])

    def _words(self) -> list[str]:
        splitter = shlex.shlex(self.command, posix=True)
        splitter.whitespace_split = True
        splitter.commenters = ""
        if sys.platform == "win32":
            splitter.escape = ""  # A backslash is part of a path.
        try:
            return list(splitter)
        except ValueError as error:
            raise InputError(f"--exec: {self.command!r} cannot be split into words: {error}") from None

    def __call__(self, case: Case) -> ResultFile:
        with scratch_directory() as folder:
            given = str(Path(folder, f"case.{self.format}"))
            with needing_room(f"{case.name}: the case file for the program cannot be written"):
                write_form(case, self.form, given)
            try:
                return self._result(case, given, folder)
            except Broke:
                check_room(folder)
                raise

    def _result(self, case: Case, given: str, folder: str) -> ResultFile:
        """Run the program on the case file `given`, and read what it leaves in the `folder`."""
        result = str(Path(folder, f"result.{self.format}"))
        words = [word.replace("{case}", given).replace("{result}", result) for word in self._words()]
        status, line = stderr_tail.call(words)
        # The folder is another for each case, and would keep equal reasons from being grouped.
        line = shortened(line.replace(folder + os.sep, ""), _LONGEST_REASON)
        if status == UNSUPPORTED_STATUS:
            raise NotImplementedError(_reason_to_decline(result, line))
        said = f": {line}" if line else ""
        has_stopped = 0 < status < _FIRST_WINDOWS_CRASH or -status in (signal.SIGABRT, signal.SIGFPE)
        if has_stopped and may_be_numerical(line):
            raise GaveUp(f"the program {ending(status)}{said}")
        if status:
            raise Broke(f"the program {ending(status)}{said}")
        if not os.path.isfile(result):
            raise Broke(f"the program exited with status 0 but wrote no result file{said}")
        try:
            return read_for(case, result)
        except InputError as error:
            raise Broke(str(error).replace(result, "the result file")) from None


def _is_launching(word: str) -> bool:
    """Whether `word` is a launcher, one of its options or a variable for the environment."""
    return word.startswith("-") or "=" in word or _LAUNCHER.fullmatch(word) is not None


def _reason_to_decline(result: str, last_line: str) -> str:
    reason = last_line
    with contextlib.suppress(InputError):
        reason = read_result_file(result).metadata.get("unsupported", last_line)
    if reason:
        return f"the program declined: {reason}"
    return f"the program declined the case (exit status {UNSUPPORTED_STATUS})"


def ending(status: int) -> str:
    """How a process with this return code ended."""
    if -status in signal.Signals.__members__.values():
        return f"crashed, killed by {signal.Signals(-status).name}"
    if status >= _FIRST_WINDOWS_CRASH:
        return f"crashed, with status 0x{status:X}"
    return f"exited with status {status}"
