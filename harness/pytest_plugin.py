"""The pytest plugin: a test that takes the `srifcheck` fixture runs once for each case.

Every pytest run loads this module, so it imports the rest of srifcheck only for a test that asks for it.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ..cases.case import Case
    from .records.findings import Findings
    from .records.result import Row

_CASE = "srifcheck_case"
_LEFT_EARLY = pytest.StashKey[bool]()
_HELD = pytest.StashKey[bool]()
"""Whether any output passed, for a test that has called the fixture."""
_COLLECTED = pytest.StashKey[set[str]]()
"""The names of the cases of every test that was collected, whether or not it is selected."""
_TIMEOUT = 600.0
"""Seconds for one case, unless the marker says otherwise: the default of `verify`."""
_OPTIONS = (
    "cases",
    "tier",
    "algorithm",
    "accepts",
    "states",
    "rows",
    "known",
    "min_digits",
    "precision",
    "timeout",
)


@dataclass(frozen=True)
class _Parameter:
    """One test's case, the ``--case`` argument that selects it, and that pair for each of its marker's."""

    case: "Case"
    source: str | None
    selection: list[tuple["Case", str | None]]


class _Tally:
    """Fails a run in which no output held, whatever was selected. It counts reports, which xdist relays."""

    def __init__(self) -> None:
        self._held: list[bool] = []
        self._was_green = False

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if (held := getattr(report, "srifcheck_held", None)) is not None:
            self._held.append(held)

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        is_a_worker = hasattr(session.config, "workerinput")
        if (
            self._held
            and not any(self._held)
            and not is_a_worker
            and session.exitstatus == pytest.ExitCode.OK
        ):
            self._was_green = True
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._was_green:
            text = "srifcheck: nothing held: every case was skipped or is a known failure, so the run fails"
            terminalreporter.write_line(text, red=True, bold=True)


def pytest_configure(config: pytest.Config) -> None:
    config.pluginmanager.register(_Tally())
    config.stash[_COLLECTED] = set()
    usage = f"srifcheck({', '.join(_OPTIONS)}): the cases and the standard for the srifcheck fixture"
    config.addinivalue_line("markers", usage)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if _CASE not in metafunc.fixturenames:
        return
    from ..cases.select import select_with_sources
    from ..cases.sized.size import checked_size
    from ..cases.support.errors import InputError

    options = _options(metafunc.definition)
    try:
        size = checked_size(options.get("states"), options.get("rows"))
        selected = select_with_sources(options.get("cases"), options.get("tier"), [size])
    except InputError as error:
        raise pytest.Collector.CollectError(f"{metafunc.definition.name}: {error}") from None
    names = [case.name for case, _ in selected]
    metafunc.config.stash[_COLLECTED].update(names)
    metafunc.parametrize(_CASE, [_Parameter(case, source, selected) for case, source in selected], ids=names)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item, call: pytest.CallInfo[None]) -> Generator[None, Any, Any]:
    report = yield
    if call.when == "call":
        item.stash[_LEFT_EARLY] = call.excinfo is not None
        if _HELD in item.stash:
            report.srifcheck_held = item.stash[_HELD]
    return report


def _options(node: Any) -> dict[str, Any]:
    marker = node.get_closest_marker("srifcheck")
    if marker and (marker.args or marker.kwargs.keys() - set(_OPTIONS)):
        raise pytest.Collector.CollectError(
            f"{node.name}: the srifcheck marker's keywords are {', '.join(_OPTIONS)}"
        )
    return dict(marker.kwargs) if marker else {}


@pytest.fixture
def srifcheck(request: pytest.FixtureRequest, srifcheck_case: _Parameter) -> Iterator[Callable[[Any], None]]:
    """Call it with an implementation, as a function or a name, to check that on this test's case."""
    from .reports import summary
    from .verification import findings_of, verify

    options = {key: value for key, value in _options(request.node).items() if key not in ("cases", "tier")}
    timeout = options.get("timeout", _TIMEOUT)
    called = False

    def check(implementation: Any) -> None:
        nonlocal called
        called = True

        def judge(cases: list["Case"]) -> "Findings":
            # By its name, a library case is taken at the size that the implementation declares.
            by_name = {case for case, source in srifcheck_case.selection if source == case.name}
            specs = [case.name if case in by_name else case for case in cases]
            return findings_of(verify(implementation, specs, jobs=1, **options))

        findings = judge([srifcheck_case.case])
        has_held = any(row.verdict == "pass" for row in findings.results)
        request.node.stash[_HELD] = has_held or request.node.stash.get(_HELD, False)
        if findings.failures:
            text = _failure_text(findings, implementation, srifcheck_case.source, timeout)
            pytest.fail(text, pytrace=False)
        collected = request.config.stash[_COLLECTED]
        if notes := _stale(findings, options.get("known") or {}, srifcheck_case, collected, judge):
            pytest.fail("\n".join(notes), pytrace=False)
        if why := _why_unchecked(findings, srifcheck_case, judge):
            pytest.fail(f"nothing was checked: {why}", pytrace=False)
        row = summary.worst(findings.results)
        if row.verdict == "known":
            pytest.xfail(row.message or "")
        if row.verdict != "pass":
            pytest.skip(summary.why_no_pass(findings.results))

    yield check
    if not called and not request.node.stash.get(_LEFT_EARLY, True):
        pytest.fail("the srifcheck fixture was never called, so nothing was checked", pytrace=False)


def _failure_text(findings: "Findings", implementation: Any, source: str | None, timeout: float) -> str:
    from .judging.options import repeat_command
    from .reports import summary
    from .running.subject import Subject

    lines = list(dict.fromkeys(map(summary.finding, findings.failures)))
    worst = summary.worst(findings.failures)
    if repeat := repeat_command(worst, Subject(implementation), source, findings.settings, timeout):
        lines.append(f"repeat: {repeat}")
    return "\n".join(lines)


def _why_unchecked(
    findings: "Findings", parameter: _Parameter, judge: Callable[[list["Case"]], "Findings"]
) -> str | None:
    """Why no test of this marker checks anything, if that is so. `findings` are those of this test.

    A declined or undecidable case is a skip, but a marker of nothing but skips would look green. So its last
    test looks for a case that gets a verdict.
    """
    from .reports import summary

    def has_a_verdict(rows: list["Row"]) -> bool:
        return any(row.verdict not in ("unsupported", "undecidable") for row in rows)

    *others, last = [case for case, _ in parameter.selection]
    rows = list(findings.results)
    declined = bool(findings.idle) and rows[0].message != summary.NOT_RETURNED
    if parameter.case is not last or (declined and not others):
        return None
    # In ever larger batches, as the first case will usually do.
    judged = 0
    while judged < len(others) and not has_a_verdict(rows):
        rows += judge(others[judged : 2 * judged + 1]).results
        judged = 2 * judged + 1
    if has_a_verdict(rows):
        return None
    if undecidable := [row for row in rows if row.verdict == "undecidable"]:
        return f"no case of this test gets a verdict; {summary.why_no_pass(undecidable[:1])}"
    return f"the implementation {'declined' if declined else 'returned no output on'} every case of this test"


def _stale(
    findings: "Findings",
    on_marker: dict[str, str],
    parameter: _Parameter,
    collected: set[str],
    judge: Callable[[list["Case"]], "Findings"],
) -> list[str]:
    """Notes on the declared failures that no case needs.

    A test sees one case, and a glob may be there for another. So the last test that a marker's glob covers
    judges all that it covers. A glob that the function itself declares may be there for any case at all.
    """
    from .judging import known

    (declared,) = findings.known.values()
    sources = {case.name: source for case, source in parameter.selection}
    notes = []
    for pattern in known.clearly_passing(findings.results, declared):
        covered = [case for case, _ in parameter.selection if known.covers(pattern, case.name)]
        is_shared = any(known.covers(pattern, name) for name in collected - sources.keys())
        if known.names_one_case(pattern, [parameter.case.name]):
            rows = findings.results
        elif pattern in on_marker and covered[-1] is parameter.case and not is_shared:
            rows = judge(covered).results
        else:
            continue
        notes += known.stale(rows, {pattern: declared[pattern]}, sources)
    return notes
