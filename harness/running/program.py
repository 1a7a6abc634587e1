"""An implementation in any language: a program that reads a case file and writes a result file."""

import os
import shlex
import shutil
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...cases.case import Case
from ...cases.errors import InputError
from ...cases.files import read_result, write_case
from ...cases.files.formats import FORMATS
from ...cases.outputs import output_shapes
from ...cases.shapes import fits, numbers
from .outcome import Broke, GaveUp

UNSUPPORTED_STATUS = 77
"""The exit status by which a program declines a case, as in Automake's test suites."""


@dataclass(frozen=True)
class Program:
    """`command` is split into words as a shell would split it, but no shell ever runs it."""

    command: str
    format: str = "npz"

    def __post_init__(self) -> None:
        if f".{self.format}" not in FORMATS:
            raise InputError(
                f"--exec-format: {self.format!r} is not one of {', '.join(f[1:] for f in FORMATS)}"
            )
        for placeholder in ("{case}", "{result}"):
            if placeholder not in self.command:
                raise InputError(f"--exec: {self.command!r} lacks {placeholder}, which stands for that file")
        if shutil.which(program := self._words()[0]) is None:
            raise InputError(f"--exec: {program}: no such program, or it is not executable")

    def _words(self) -> list[str]:
        try:
            return shlex.split(self.command.replace("\\", "\\\\") if os.name == "nt" else self.command)
        except ValueError as error:
            raise InputError(f"--exec: {self.command!r} cannot be split into words: {error}") from None

    def __call__(self, case: Case) -> dict[str, Any]:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            given, result = (str(Path(folder, f"{stem}.{self.format}")) for stem in ("case", "result"))
            write_case(case, given)
            words = [word.replace("{case}", given).replace("{result}", result) for word in self._words()]
            status = subprocess.call(words, stdin=subprocess.DEVNULL)
            if status == UNSUPPORTED_STATUS:
                raise NotImplementedError(f"the program declined the case (exit status {status})")
            if status > 0 or -status in (signal.SIGABRT, signal.SIGFPE):
                raise GaveUp(f"the program {ending(status)}")
            if status:
                raise Broke(f"the program {ending(status)}")
            if not os.path.isfile(result):
                raise Broke("the program exited with status 0 but wrote no result file")
            try:
                return self._restored(case, read_result(result))
            except InputError as error:
                raise Broke(str(error).replace(result, "the result file")) from None

    def _restored(self, case: Case, outputs: dict[str, Any]) -> dict[str, Any]:
        """Put back the singleton dimensions that other languages drop or add. NumPy keeps its shapes."""
        for name, shape in output_shapes(case).items():
            if self.format != "npz" and name in outputs:
                values = numbers(name, outputs[name])
                outputs[name] = values.reshape(shape) if fits(values.shape, shape) else values
        return outputs


def ending(status: int) -> str:
    """How a process with this return code ended."""
    if -status in signal.Signals.__members__.values():
        return f"crashed, killed by {signal.Signals(-status).name}"
    return f"exited with status {status}"
