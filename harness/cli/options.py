"""Options and helpers that several commands share."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

IMPLEMENTATION_HELP = "A built-in's name, package.module:function or path/file.py:function."

Implementations = Annotated[
    list[str] | None, typer.Option("--impl", metavar="I", help=f"{IMPLEMENTATION_HELP} Repeatable.")
]
Programs = Annotated[
    list[str] | None,
    typer.Option(
        "--exec", metavar="'CMD {case} {result}'", help="A program, run without a shell. Repeatable."
    ),
]
Cases = Annotated[
    list[str] | None,
    typer.Option("--case", metavar="C", help="A library name, a glob, a file or a folder. Repeatable."),
]
Log = Annotated[
    list[str] | None,
    typer.Option("--run", metavar="LOG", help="The log of a real filter's run: its problem and its outputs."),
]
Tiers = Annotated[
    list[str] | None,
    typer.Option("--tier", metavar="T", help="structure, scaling, conditioning or size. Repeatable."),
]
ExecFormat = Annotated[
    str, typer.Option("--exec-format", metavar="FORMAT", help="The files for --exec: npz, json, mat or txt.")
]
ExecForm = Annotated[
    str,
    typer.Option(
        "--exec-form",
        metavar="FORM",
        help="What a program's case file holds: normal, information, covariance or factors.",
    ),
]
Timeout = Annotated[
    float,
    typer.Option(
        metavar="SECONDS",
        help="The time limit for one implementation on one case. The reference and the budget have none.",
    ),
]
Algorithm = Annotated[
    str | None,
    typer.Option(
        metavar="A",
        help="What the implementation claims to be, such as ud, kalman or srif+covariance; 'srifcheck "
        "algorithms' lists them. Default: its run.algorithm, or else srif.",
    ),
]
Accepts = Annotated[
    list[str] | None,
    typer.Option(
        "--accepts",
        metavar="FEATURE",
        help="A feature that the implementation takes, so that it is given such cases: offset, exact, "
        "singular-transition, changing-states, full-Rw, actual-correlations, or all. Repeatable.",
    ),
]
Precision = Annotated[
    str, typer.Option(metavar="P", help="double, or single: inputs rounded to float32 and a float32 budget.")
]


def one_log(given: list[str] | None) -> str | None:
    """The value of ``--run``. Left alone, the parser would take the last of several without a word."""
    from ...cases.support.errors import InputError

    if given and len(given) > 1:
        raise InputError(f"--run: takes one log, and was given {len(given)}; run the command once for each")
    return given[0] if given else None


def check_destinations(*paths: Path | None, inputs: Sequence[str | Path] = ()) -> None:
    """Refuse a file that cannot be written now, rather than after the work that was to go into it.

    Args:
        paths: The files to be written; ``None`` for an option that was not given.
        inputs: Files that are read, or folders of them, and must not be overwritten.
    """
    from ...cases.support.errors import InputError

    given = [path for path in paths if path is not None]
    real_paths = [os.path.realpath(path) for path in (*given, *inputs)]
    for path in given:
        if os.path.isdir(path):
            raise InputError(f"{path}: cannot be written: it is a folder")
        if not os.path.isdir(path.parent):
            raise InputError(f"{path}: cannot be written: the folder {path.parent} does not exist")
        if path.suffix.lower() == ".py":
            raise InputError(f"{path}: will not be written: that is the name of a Python source file")
        if real_paths.count(os.path.realpath(path)) > 1:
            raise InputError(f"{path}: is named twice, and one use would overwrite the other")
        if os.path.realpath(path.parent) in real_paths and _holds_keys(path):
            raise InputError(
                f"{path}: will not be overwritten: it is a case or a result of this run's folder"
            )


def _holds_keys(path: Path) -> bool:
    """Reports and baselines are not flat, so those of an earlier run do not."""
    from ...cases.files.formats import read_keys
    from ...cases.support.errors import InputError

    try:
        read_keys(path)
    except InputError:
        return False
    return True


def check_suffix(path: Path) -> None:
    """Refuse an unknown format before any long computation."""
    from ...cases.files.formats import FORMATS, naming, suffix_of

    with naming(path):
        suffix_of(path, FORMATS)
