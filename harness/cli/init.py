"""``srifcheck init``."""

import os
from pathlib import Path
from typing import Annotated

import typer

from ..records.text import plain
from ..starters import STARTERS, Starter, content


def init(
    language: Annotated[str, typer.Argument(metavar="LANGUAGE", help=f"One of {', '.join(STARTERS)}.")],
    output: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="DIR", help="The folder to write in. It is made if need be."),
    ] = Path("."),
) -> None:
    """Write a starting adapter, and print the commands that build and verify it.

    The adapter is a small Kalman filter, whose predict and update you replace with your own. No file is
    overwritten. For a filter with its model built in, there is also a writer of logs for verify --run.

    \b
    Example:
      srifcheck init c -o check
    """
    from ...cases.support.errors import InputError

    starter = STARTERS.get(language.lower())
    if starter is None:
        raise InputError(f"LANGUAGE: {language!r} is not one of {', '.join(STARTERS)}")
    written = _write(starter, output)
    for name in starter.all_files:
        typer.echo(plain(f"{output / name}: {'written' if name in written else 'already there'}"))
    typer.echo("\nCheck the adapter as it is:\n")
    for command in _commands(starter, output):
        typer.echo(f"  {command}")
    typer.echo(
        f"\nThen put your filter in place of predict and update in {starter.files[0]}. If it is not a Kalman "
        "filter on the\ncovariance, change the form and the algorithm too, as the top of that file says."
    )
    if starter.log_writer is not None:
        typer.echo(
            f"\nA filter with its model built in cannot be handed a case. {starter.log_writer} logs it as it "
            "runs, for\n'srifcheck verify --run LOG'. The top of that file shows how."
        )


def _write(starter: Starter, folder: Path) -> list[str]:
    """Write the files that are not there yet, and return their names. If any differs, write none."""
    from ...cases.files.atomic import write_atomically
    from ...cases.support.errors import InputError

    absent = [name for name in starter.all_files if not os.path.lexists(folder / name)]
    differing = [name for name in starter.all_files if name not in absent and not _is_ours(folder / name)]
    if differing:
        raise InputError(
            f"{', '.join(str(folder / name) for name in differing)}: already there, with other content, so "
            "nothing was written; name another folder with -o"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot be made a folder: {cause}") from None
    for name in absent:
        write_atomically(folder / name, content(name))
    return absent


def _is_ours(path: Path) -> bool:
    """Whether `path` holds what would be written there. Git may have changed its line endings."""
    try:
        return path.is_file() and path.read_bytes().splitlines() == content(path.name).splitlines()
    except OSError:
        return False


def _commands(starter: Starter, folder: Path) -> list[str]:
    from ..records.shell import command_line

    commands = []
    if not folder.samefile("."):
        # cd would take a leading hyphen for an option.
        commands.append(["cd", os.path.join(".", folder) if str(folder).startswith("-") else str(folder)])
    if starter.build:
        commands.append(list(starter.build))
    commands.append(["srifcheck", "verify", *starter.verify])
    return [command_line(words) for words in commands]
