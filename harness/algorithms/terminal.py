"""The algorithms as the terminal shows them. Everything is `Text`, so that nothing from a user is markup."""

from collections.abc import Iterable, Iterator

from rich.console import Console
from rich.text import Text

from ...reference.algorithms.standards import ALGORITHMS, OWN, OWN_DESCRIPTION, SMOOTHERS
from ...reference.budget import PRECISIONS
from ..records.text import one_line
from . import summary
from .survey import COLUMNS, STAGES, STANDARDS, Kept, Survey

_NAME_WIDTH = max(len(standard.name) for standard in STANDARDS) + 2
_CELL_WIDTH = 14


def show_list(console: Console) -> None:
    _print(_list(), console)


def show_surveys(surveys: list[Survey], console: Console) -> None:
    for number, survey in enumerate(surveys):
        if number:
            console.print()
        _print(_table(survey), console)


def _print(lines: Iterable[Text], console: Console) -> None:
    for line in lines:
        line.rstrip()
        console.print(line, soft_wrap=True)


def _list() -> Iterator[Text]:
    width = max(map(len, SMOOTHERS)) + 2
    yield Text(f"{'algorithm':{_NAME_WIDTH}}{'smoother':{width}}what it is", "bold")
    for name, algorithm in ALGORITHMS.items():
        yield Text(f"{name:{_NAME_WIDTH}}{algorithm.smoother:{width}}{algorithm.description}")
    yield Text(f"{OWN:{_NAME_WIDTH}}{OWN:{width}}{OWN_DESCRIPTION}")
    yield Text()
    yield Text(f"{'smoother':{_NAME_WIDTH}}what it is", "bold")
    for name, smoother in SMOOTHERS.items():
        yield Text(f"{name:{_NAME_WIDTH}}{smoother.description}")
    yield Text(f"{OWN:{_NAME_WIDTH}}Any other smoother, such as an adjoint or a two-filter one")
    yield Text()
    yield Text('Declare one with --algorithm ud or run.algorithm = "ud"; name another smoother as in ud+rts.')
    yield Text("With --case, this command shows the digits that each keeps on a problem.")


def _table(survey: Survey) -> Iterator[Text]:
    yield Text.assemble(
        (one_line(survey.case.name), "bold"), ": the digits that rounding leaves at the worst epoch"
    )
    precisions = [f"{precision} precision ".rjust(_CELL_WIDTH * len(STAGES)) for precision in PRECISIONS]
    yield Text(" " * _NAME_WIDTH + "".join(precisions), "bold")
    stages = [f"{stage} ".rjust(_CELL_WIDTH) for _, stage in COLUMNS]
    yield Text(" " * _NAME_WIDTH + "".join(stages), "bold")
    for standard in STANDARDS:
        if standard in survey.kept:
            cells = [_cell(survey.kept[standard][column]) for column in COLUMNS]
        else:
            cells = [Text(f"  {survey.obstacles[standard]}", "dim")]
        yield Text.assemble(standard.name.ljust(_NAME_WIDTH), *cells)
    yield from (Text(footnote, "dim") for footnote in summary.footnotes(survey))
    yield from (Text(sentence, "bold") for sentence in summary.conclusions(survey))


def _cell(kept: Kept) -> Text:
    text = f"{summary.figure(kept)}{summary.mark(kept):1}".rjust(_CELL_WIDTH)
    if summary.is_enough(kept):
        return Text(text, "green")
    return Text(text, "red" if kept.breaks_down else "yellow")
