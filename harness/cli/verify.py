"""``srifcheck verify``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import (
    Accepts,
    Algorithm,
    Cases,
    ExecForm,
    ExecFormat,
    Implementations,
    Log,
    Precision,
    Programs,
    Rows,
    States,
    Tiers,
    Timeout,
    check_destinations,
    one_log,
)
from .progress import progress_bar

if TYPE_CHECKING:
    from ..records.findings import Findings


def verify(
    impl: Implementations = None,
    programs: Programs = None,
    exec_format: ExecFormat = "npz",
    exec_form: ExecForm = "normal",
    results: Annotated[
        list[str] | None,
        typer.Option(
            "--result",
            metavar="R",
            help="A result file made elsewhere, or a folder of them, named after their cases. Repeatable.",
        ),
    ] = None,
    run: Log = None,
    case: Cases = None,
    tier: Tiers = None,
    algorithm: Algorithm = None,
    accepts: Accepts = None,
    states: States = None,
    rows: Rows = None,
    timeout: Timeout = 600,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Cores to use. Default: all, up to 8.")
    ] = None,
    min_digits: Annotated[
        float | None, typer.Option(metavar="D", help="Ask for this many digits instead of the attainable.")
    ] = None,
    precision: Precision = "double",
    reference: Annotated[
        str, typer.Option(metavar="R", help="reference, or one of its slower checks: python-flint or mpmath.")
    ] = "reference",
    baseline: Annotated[
        Path | None, typer.Option(metavar="F", help="Fail only on what got worse since this baseline.")
    ] = None,
    fail_on_fall: Annotated[
        bool,
        typer.Option(
            "--fail-on-fall", help="With --baseline, a fall of 3 digits fails even inside the budget."
        ),
    ] = False,
    save_baseline: Annotated[
        Path | None, typer.Option(metavar="F", help="Record this run as a baseline.")
    ] = None,
    json: Annotated[Path | None, typer.Option(metavar="F", help="Write every result as JSON.")] = None,
    junit: Annotated[Path | None, typer.Option(metavar="F", help="Write JUnit XML, for CI.")] = None,
    markdown: Annotated[
        Path | None, typer.Option(metavar="F", help="Write a summary for a CI job or a pull request.")
    ] = None,
    html: Annotated[Path | None, typer.Option(metavar="F", help="Write the results as a web page.")] = None,
    verbose: Annotated[
        bool, typer.Option("-v", "--verbose", help="Give every case its line, and cut no list short.")
    ] = False,
) -> None:
    """Judge implementations against the reference.

    With no options, the built-in numpy and appendix-b on the whole case library.

    \b
    Examples:
      srifcheck verify --impl my_adapter.py:run --tier structure --html report.html
      srifcheck verify --impl my_ud_filter.py:run --algorithm ud
      srifcheck verify --impl my_flight_filter.py:run --states 15 --rows 6
      srifcheck verify --exec './srif {case} {result}' --exec-format txt --exec-form information
      srifcheck verify --case my_run.npz --result my_outputs.mat
      srifcheck verify --run my_run.log --algorithm kalman --html run.html
      srifcheck verify --impl my_adapter.py:run --baseline baseline.json --junit junit.xml
    """
    from rich.console import Console

    from ...cases.files.atomic import write_atomically
    from ...cases.files.form_files import check_form
    from ...implementations.builtin import DEFAULT
    from .. import verification
    from ..diagnosis.causes import diagnose_all
    from ..reports import require_plots, terminal
    from ..reports.json_report import as_json
    from ..reports.junit import as_junit
    from ..reports.markdown import as_markdown
    from ..running.program import Program
    from ..running.stored import StoredResults

    check_form(exec_form)
    files = [(json, as_json), (junit, as_junit), (markdown, as_markdown)]
    if html is not None:
        require_plots()
        from ..reports.html_verify import as_html

        files.append((html, as_html))
    report_paths = [path for path, _ in files]
    check_destinations(
        *report_paths,
        save_baseline,
        implementations=[*(impl or []), *(programs or [])],
        inputs=[*(case or []), *(results or []), *(run or [])],
    )
    check_destinations(*report_paths, inputs=[baseline])
    targets = [
        *(impl or []),
        *(Program(command, exec_format, exec_form) for command in programs or []),
        *(StoredResults(path, exec_form) for path in results or []),
    ]
    with progress_bar("verifying") as progress:
        report = verification.verify(
            targets or DEFAULT,
            case or None,
            run=one_log(run),
            tier=tier,
            algorithm=algorithm,
            accepts=accepts or (),
            states=states,
            rows=rows,
            baseline=baseline,
            fail_on_fall=fail_on_fall,
            min_digits=min_digits,
            precision=precision,
            reference=reference,
            timeout=timeout,
            jobs=jobs,
            progress=progress,
        )
    findings = verification.findings_of(report)
    with progress_bar("diagnosing") as progress:
        diagnose_all(findings, progress)
    try:
        for path, render in files:
            if path is not None:
                write_atomically(path, render(findings))
        if save_baseline is not None:
            findings.notes.append(_saved(findings, save_baseline))
    finally:
        terminal.show(findings, Console(), verbose=verbose)
    raise typer.Exit(findings.exit_status)


def _saved(findings: "Findings", path: Path) -> str:
    """Write the baseline if the run is fit for one, and return a note on that."""
    from ..gate.baseline_file import write_baseline

    unfit = f"{path} was not written, as this run is not fit to be a baseline"
    has_digits = any(row.digits is not None for row in findings.results)
    if findings.exit_status == 2 and (findings.idle or not has_digits):
        return unfit
    if any(row.lacks_result for row in findings.results):
        return f"{unfit}: a result is missing, stale or unreadable"
    if findings.comparison is not None and not findings.passed:
        return f"{unfit}; to accept what changed, give --save-baseline without --baseline"
    write_baseline(findings, path)
    return f"the baseline is saved in {path}"
