"""Options and helpers that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from .output.destinations import check_destinations as check_destinations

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
        help="What the implementation claims to be, such as ud, kalman, own or srif+covariance; "
        "'srifcheck algorithms' lists them. Default: its run.algorithm, or else srif.",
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
States = Annotated[
    int | None,
    typer.Option(
        "--states", metavar="N", help="For a filter of fixed size: only cases with exactly N states."
    ),
]
Rows = Annotated[
    int | None,
    typer.Option(
        "--rows", metavar="M", help="Likewise: exactly M measurement rows in each epoch that has any."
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


def check_suffix(path: Path) -> None:
    """Refuse an unknown format before any long computation."""
    from ...cases.files.formats import FORMATS, naming, suffix_of

    with naming(path):
        suffix_of(path, FORMATS)
