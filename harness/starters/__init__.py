"""What ``srifcheck init`` writes: a starting adapter in each language, and the reader and writer it uses."""

from dataclasses import dataclass
from importlib import resources


@dataclass(frozen=True)
class Starter:
    """One language's files, and how to run them from their folder.

    Attributes:
        files: The starting adapter, and then what it needs.
        build: The words of the command that compiles it, if there is one.
        verify: The options of ``srifcheck verify`` that check it.
    """

    files: tuple[str, ...]
    build: tuple[str, ...]
    verify: tuple[str, ...]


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
    "c": Starter(("adapter.c", "srifcheck.h"), ("cc", "-O2", "-o", "adapter", "adapter.c"), _COMPILED),
    "c++": Starter(("adapter.cpp", "srifcheck.h"), ("c++", "-O2", "-o", "adapter", "adapter.cpp"), _COMPILED),
    "fortran": Starter(
        ("adapter.f90", "srifcheck.f90"),
        ("gfortran", "-O2", "-o", "adapter", "srifcheck.f90", "adapter.f90"),
        _COMPILED,
    ),
    "matlab": Starter(_M_FILES, (), _program("matlab -batch \"exit(adapter('{case}', '{result}'))\"", "mat")),
    "octave": Starter(
        (*_M_FILES, "run_adapter.m"),
        (),
        _program("octave --norc --no-history --quiet run_adapter.m {case} {result}", "mat"),
    ),
}


def content(name: str) -> bytes:
    """The bytes of one of a starter's files."""
    return resources.files(__name__).joinpath(name).read_bytes()
