"""What ``srifcheck init`` writes for each language.

That is a starting adapter, the reader and writer that it uses, and a writer of logs for a filter that cannot
be handed a case. `STARTERS` lists them.
"""

from dataclasses import dataclass
from importlib import resources


@dataclass(frozen=True)
class Starter:
    """One language's files, and how to run them from their folder.

    Attributes:
        files: The starting adapter, and then what it needs.
        build: The words of the command that compiles it, if there is one.
        verify: The options of ``srifcheck verify`` that check it.
        log_writer: The file that logs a running filter. Python has the `Recorder` instead.
    """

    files: tuple[str, ...]
    build: tuple[str, ...]
    verify: tuple[str, ...]
    log_writer: str | None = None

    @property
    def all_files(self) -> tuple[str, ...]:
        return self.files if self.log_writer is None else (*self.files, self.log_writer)


def _program(command: str, file_format: str) -> tuple[str, ...]:
    return (
        "--exec",
        command,
        "--exec-format",
        file_format,
        "--exec-form",
        "covariance",
        "--algorithm",
        "kalman",
    )


_COMPILED = _program("./adapter {case} {result}", "txt")
_M_FILES = ("adapter.m", "srifcheck_run.m", "srifcheck_read.m", "srifcheck_write.m", "srifcheck_decline.m")

STARTERS = {
    "python": Starter(("adapter.py",), (), ("--impl", "adapter.py:run")),
    "c": Starter(
        ("adapter.c", "srifcheck.h"),
        ("cc", "-O2", "-o", "adapter", "adapter.c"),
        _COMPILED,
        "srifcheck_log.h",
    ),
    "c++": Starter(
        ("adapter.cpp", "srifcheck.h"),
        ("c++", "-O2", "-o", "adapter", "adapter.cpp"),
        _COMPILED,
        "srifcheck_log.h",
    ),
    "fortran": Starter(
        ("adapter.f90", "srifcheck.f90"),
        ("gfortran", "-O2", "-o", "adapter", "srifcheck.f90", "adapter.f90"),
        _COMPILED,
        "srifcheck_log.f90",
    ),
    "matlab": Starter(
        _M_FILES,
        (),
        _program("matlab -batch \"exit(adapter('{case}', '{result}'))\"", "mat"),
        "srifcheck_log.m",
    ),
    "octave": Starter(
        (*_M_FILES, "run_adapter.m"),
        (),
        _program("octave --norc --no-history --quiet run_adapter.m {case} {result}", "mat"),
        "srifcheck_log.m",
    ),
}


def content(name: str) -> bytes:
    """The bytes of one of a starter's files."""
    return resources.files(__name__).joinpath(name).read_bytes()
