"""``srifcheck cases``: look at the library, hand its cases to other programs, and make new ones."""

import os
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..records.text import one_line, plain
from .options import ExecForm, Rows, States, check_destinations, check_suffix
from .orbit_import import import_orbit

if TYPE_CHECKING:
    from ...cases.case import Case

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="List, show, export, build and import cases.\n\n\b\nExample:\n  srifcheck cases list --tier scaling",
)

_CASES = "A library name, a glob over names, a file or a folder."
Tier = Annotated[
    list[str] | None, typer.Option("--tier", metavar="T", help="structure, scaling, conditioning or size.")
]


@app.command("list")
def list_cases(tier: Tier = None, states: States = None, rows: Rows = None) -> None:
    """List the library's cases and their sizes.

    \b
    Example:
      srifcheck cases list --tier conditioning
    """
    from ...cases.select import select
    from ...cases.sized.size import checked_size

    table: list[tuple[str, ...]] = [
        ("case", "tier", "dynamics", "n_p", "n_x", "n_y", "epochs", "rows", "features")
    ]
    for case in select(None, tier, [checked_size(states, rows)]):
        sizes = (case.n_p, case.n_x, case.n_y, case.n_epochs, len(case.z))
        table.append((case.name, case.tier, _dynamics(case), *map(str, sizes), " ".join(case.features)))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        cells = zip(row, "<<<>>>>><", widths, strict=True)
        typer.echo("  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip())


@app.command()
def show(cases: Annotated[list[str], typer.Argument(metavar="C...", help=_CASES)]) -> None:
    """Describe a case: its purpose, sizes, parameters and arrays.

    \b
    Example:
      srifcheck cases show deep-space-cruise
    """
    from ...cases.select import select

    typer.echo("\n\n".join(map(_described, select(cases))))


@app.command()
def export(
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="PATH", help="A file, or with --format a folder.")
    ],
    cases: Annotated[
        list[str] | None, typer.Argument(metavar="[C]...", help=f"{_CASES} Default: all.")
    ] = None,
    tier: Tier = None,
    states: States = None,
    rows: Rows = None,
    file_format: Annotated[
        str | None,
        typer.Option("--format", metavar="F", help="Write a file a case, as npz, json, mat or txt."),
    ] = None,
    exec_form: ExecForm = "normal",
    answers: Annotated[
        bool, typer.Option("--answers", help="Add the true answers, as true_estimate and so on.")
    ] = False,
) -> None:
    """Write cases to files, for a filter in another language.

    A case that does not have the form or the size is left out.

    \b
    Examples:
      srifcheck cases export general-plain -o plain.mat --answers
      srifcheck cases export --tier structure -o cases --format json --exec-form covariance
    """
    from ...cases.files.form_files import check_form, why_no_form, write_form
    from ...cases.select import select
    from ...cases.sized.size import checked_size
    from ...cases.support.errors import InputError
    from ...reference import solve

    check_form(exec_form)
    size = checked_size(states, rows)
    chosen = select(cases or None, tier, [size])
    paths = _destinations(chosen, output, file_format)
    check_destinations(*paths, inputs=cases or [])
    left_out = {}
    for case, path in zip(chosen, paths, strict=True):
        if not size.fits(case):
            left_out[case.name] = f"{case.name}: has no version with {size}"
            continue
        if (reason := why_no_form(case, exec_form)) is not None:
            left_out[case.name] = f"{case.name}: has no form {exec_form!r}: {reason}"
            continue
        write_form(case, exec_form, path, solve(case).outputs if answers else None)
        typer.echo(one_line(str(path)))
    if len(left_out) == len(chosen):
        raise InputError(left_out[chosen[0].name])
    for line in left_out.values():
        typer.echo(one_line(f"left out {line}"), err=True)


@app.command()
def build(
    cases: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Names or globs. Default: all.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Default: the library's own folder.")
    ] = None,
) -> None:
    """Remake the library's frozen files from their generators.

    A file that matches its generator to rounding is left as it is.

    \b
    Example:
      srifcheck cases build 'lauchli-*' -o rebuilt
    """
    from ...cases import library
    from ...cases.generators.build import freeze, matching, write_index

    recipes = matching(cases or ["*"])
    folder = _folder(output or library.FOLDER)
    for recipe in recipes:
        typer.echo(f"{recipe.name}: {'written' if freeze(recipe, folder) else 'unchanged'}")
    if folder.samefile(library.FOLDER):
        write_index(folder)


app.command("import")(import_orbit)


def _dynamics(case: "Case") -> str:
    if case.Phi is not None:
        return "general"
    return "constant" if case.M is None else "epoch-state"


def _described(case: "Case") -> str:
    from ...cases.outputs import output_shapes

    arrays = {key: array.shape for key, array in case.arrays().items() if array.ndim}
    fields = {
        "tier": case.tier,
        "description": case.description,
        "dynamics": _dynamics(case),
        "features": ", ".join(case.features),
        "size": f"{case.n} states, {case.n_epochs} epochs, {len(case.z)} rows",
        "p": ", ".join(case.parameters[: case.n_p]),
        "x": ", ".join(case.parameters[case.n_p : case.q]),
        "y": ", ".join(case.parameters[case.q :]),
        "arrays": ", ".join(f"{key}[{'x'.join(map(str, shape))}]" for key, shape in arrays.items()),
        "outputs": ", ".join(output_shapes(case)),
        "checksum": case.checksum,
    }
    wrapper = textwrap.TextWrapper(100, subsequent_indent=" " * 15, break_on_hyphens=False)
    lines = [plain(wrapper.fill(f"  {key:13}{plain(text)}")) for key, text in fields.items() if text]
    return "\n".join([one_line(case.name), *lines])


def _destinations(cases: list["Case"], output: str, file_format: str | None) -> list[Path]:
    from ...cases.files.formats import FORMATS
    from ...cases.support.errors import InputError

    names = ", ".join(suffix[1:] for suffix in FORMATS)
    path = Path(output)
    is_folder = os.path.isdir(output) or output.endswith(("/", os.sep))
    suffix = None if file_format is None else "." + file_format.lower().lstrip(".")
    if suffix is not None and suffix not in FORMATS:
        raise InputError(f"--format: {file_format!r} is not one of {names}")
    if is_folder or (suffix is not None and path.suffix.lower() not in FORMATS):
        if suffix is None:
            raise InputError(f"{output}: is a folder, so --format must name one of {names}")
        files = _file_names(cases, suffix)
        return [_folder(path) / file for file in files]
    if len(cases) > 1:
        raise InputError(f"{output}: one file cannot hold {len(cases)} cases; give a folder and --format")
    if suffix not in (None, path.suffix.lower()):
        raise InputError(f"{output}: its suffix contradicts --format {file_format}")
    check_suffix(path)
    return [path]


def _file_names(cases: list["Case"], suffix: str) -> list[str]:
    """A name comes from a user's file, so it must neither leave the folder nor overwrite another's."""
    from ...cases.files.labels import file_stem
    from ...cases.support.errors import InputError

    owners: dict[str, str] = {}
    files = [file_stem(case.name) + suffix for case in cases]
    for case, file in zip(cases, files, strict=True):
        other = owners.setdefault(file.casefold(), case.name)
        if other != case.name:
            raise InputError(f"{other} and {case.name} would both be written to {file}; export them apart")
    return files


def _folder(path: Path) -> Path:
    from ...cases.support.errors import InputError

    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder: {error.strerror}") from None
    return path
