"""The report as JUnit XML: a suite for each implementation, and in it a test for each case."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...cases.outputs import OUTPUTS
from ..diagnosis.causes import Diagnosis, diagnose
from ..records.findings import Findings
from ..records.result import Row
from ..records.text import one_line, plain
from . import summary
from .problems import Problem, problems

_COUNTS = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}


def as_junit(findings: Findings) -> str:
    root = Element("testsuites", name="srifcheck")
    cells = summary.cells(findings)
    found = problems(findings)
    for name in cells | found:
        root.append(_suite(name, cells.get(name, {}), found.get(name, {}), diagnose(findings, name)))
    if findings.exit_status == 2:
        # CI shows a file of nothing but skipped tests as green.
        test = _test(SubElement(root, "testsuite", name="srifcheck"), "something was checked")
        SubElement(test, "error", message=summary.headline(findings))
    for group in (root, *root):
        group.attrib |= {key: str(len(group.findall(f".//{tag}"))) for key, tag in _COUNTS.items()}
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _suite(
    name: str, by_case: dict[str, list[Row]], found: dict[str, Problem], diagnoses: list[Diagnosis]
) -> Element:
    """A case that only the baseline has is in `found` alone."""
    suite = Element("testsuite", name=one_line(name))
    for case in by_case | found:
        test = _test(suite, case)
        if case in found:
            _fail(test, found[case], [diagnosis for diagnosis in diagnoses if case in diagnosis.cases])
            continue
        row = summary.worst(by_case[case])
        if row.verdict != "pass":
            SubElement(test, "skipped", message=plain(_why_skipped(row)))
    if unchecked := summary.unchecked(by_case):
        SubElement(suite, "system-out").text = plain("\n".join(f"unchecked: {line}" for line in unchecked))
    return suite


def _test(suite: Element, name: str) -> Element:
    return SubElement(suite, "testcase", classname=suite.attrib["name"], name=one_line(name))


def _fail(test: Element, problem: Problem, diagnoses: list[Diagnosis]) -> None:
    lines = [*problem.lines(len(OUTPUTS)), *(f"diagnosis: {diagnosis.text}" for diagnosis in diagnoses)]
    tag = "error" if problem.label == "ERROR" else "failure"
    SubElement(test, tag, type=problem.label, message=plain(lines[0])).text = plain("\n".join(lines))


def _why_skipped(row: Row) -> str:
    if row.verdict in ("fail", "error"):
        return f"held by the baseline: {summary.finding(row)}"
    return f"{row.verdict}: {row.message}"
