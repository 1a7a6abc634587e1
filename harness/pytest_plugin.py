"""The pytest plugin: a test that takes the `srifcheck` fixture runs once for each case.

Every pytest run loads this module, so it imports the rest of srifcheck only for a test that asks for it.
"""

from collections.abc import Callable, Iterator
from typing import Any

import pytest

_CASE = "srifcheck_case"
_LEFT_EARLY = pytest.StashKey[bool]()
_OPTIONS = ("cases", "tier", "known", "min_digits", "precision", "timeout")


def pytest_configure(config: pytest.Config) -> None:
    usage = f"srifcheck({', '.join(_OPTIONS)}): the cases and the standard for the srifcheck fixture"
    config.addinivalue_line("markers", usage)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if _CASE not in metafunc.fixturenames:
        return
    from ..cases.errors import InputError
    from ..cases.select import select_with_sources

    options = _options(metafunc.definition)
    try:
        selected = select_with_sources(options.get("cases"), options.get("tier"))
    except InputError as error:
        raise pytest.Collector.CollectError(f"{metafunc.definition.name}: {error}") from None
    metafunc.parametrize(_CASE, selected, ids=[case.name for case, _ in selected])


def pytest_runtest_makereport(item: pytest.Item, call: pytest.CallInfo[None]) -> None:
    if call.when == "call":
        item.stash[_LEFT_EARLY] = call.excinfo is not None


def _options(node: Any) -> dict[str, Any]:
    marker = node.get_closest_marker("srifcheck")
    if marker and (marker.args or marker.kwargs.keys() - set(_OPTIONS)):
        raise pytest.Collector.CollectError(
            f"{node.name}: the srifcheck marker's keywords are {', '.join(_OPTIONS)}"
        )
    return dict(marker.kwargs) if marker else {}


@pytest.fixture
def srifcheck(request: pytest.FixtureRequest, srifcheck_case: Any) -> Iterator[Callable[[Any], None]]:
    """Call it with an implementation, as a function or a name, to check that on this test's case."""
    from .judging.options import repeat_command
    from .reports import summary
    from .running.subject import Subject
    from .verification import findings_of, verify

    options = {key: value for key, value in _options(request.node).items() if key not in ("cases", "tier")}
    (case, source), checked = srifcheck_case, []

    def check(implementation: Any) -> None:
        checked.append(implementation)
        findings = findings_of(verify(implementation, case, **options))
        row = summary.worst(findings.results)
        if findings.failures:
            settings = findings.settings
            lines = [*dict.fromkeys(map(summary.finding, findings.failures))]
            if repeat := repeat_command(
                row, Subject(implementation), source, settings, options.get("timeout", 0)
            ):
                lines.append(f"repeat: {repeat}")
            pytest.fail("\n".join(lines), pytrace=False)
        if findings.notes:
            pytest.fail("\n".join(findings.notes), pytrace=False)
        if row.verdict == "known":
            pytest.xfail(row.message or "")
        if row.verdict != "pass":
            pytest.skip(f"{row.verdict}: {row.message}")

    yield check
    if not checked and not request.node.stash.get(_LEFT_EARLY, True):
        pytest.fail("the srifcheck fixture was never called, so nothing was checked", pytrace=False)
