"""The report as JUnit XML: a suite for each implementation, and in it a test for each case."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...cases.outputs import OUTPUTS
from ..diagnosis.causes import Diagnosis, diagnose
from ..records.findings import Findings
from ..records.result import Row
from ..records.text import one_line, plain
from . import summary
from .headline import headline
from .problems import FailingCase, problems
from .unchecked import unchecked

_COUNTS = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}


def as_junit(findings: Findings) -> str:
    root = Element("testsuites", name="srifcheck")
    cells = summary.cells(findings)
    found = problems(findings)
    for name in cells | found:
        root.append(_suite(findings, name, cells.get(name, {}), found.get(name, {})))
    if findings.exit_status == 2:
        # CI shows a file of nothing but skipped tests as green.
        test = _test(SubElement(root, "testsuite", name="srifcheck"), "something was checked")
        SubElement(test, "error", message=headline(findings))
    for group in (root, *root):
        group.attrib |= {key: str(len(group.findall(f".//{tag}"))) for key, tag in _COUNTS.items()}
    del root.attrib["skipped"]  # The schema of Jenkins's xUnit plugin allows it only on a suite.
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _suite(
    findings: Findings, name: str, by_case: dict[str, list[Row]], found: dict[str, FailingCase]
) -> Element:
    """A case that only the baseline has is in `found` alone, and so is such an implementation."""
    suite = Element("testsuite", name=one_line(name))
    if by_case:
        properties = SubElement(suite, "properties")
        SubElement(properties, "property", name="algorithm", value=findings.algorithms[name])
    diagnoses = diagnose(findings, name)
    changes = _tolerated_changes(findings, name)
    for case in by_case | found:
        test = _test(suite, case)
        if case in found:
            _fail(test, found[case], [diagnosis for diagnosis in diagnoses if case in diagnosis.cases])
        elif summary.case_verdict(by_case[case]) != "pass":
            SubElement(test, "skipped", message=plain(_why_skipped(by_case[case])))
        _add_output(test, changes.get(case, []))
    cost = summary.cost_of_algorithm(by_case)
    gaps = [f"unchecked: {line}" for line in unchecked(by_case, in_full=True)]
    remarks = [f"warning: {warning}" for warning in findings.warnings]
    remarks += [f"note: {note}" for note in summary.notes(findings)]
    _add_output(suite, [*filter(None, [cost]), *gaps, *remarks])
    return suite


def _tolerated_changes(findings: Findings, name: str) -> dict[str, list[str]]:
    """By case, a line for each output of one implementation that got worse and is no regression."""
    lines: dict[str, list[str]] = {}
    if comparison := findings.comparison:
        for change in (*comparison.falls, *comparison.excused):
            if change.row.implementation == name:
                lines.setdefault(change.row.case, []).append(f"{change.row.output}: {change.what}")
    return lines


def _add_output(element: Element, lines: list[str]) -> None:
    if lines:
        SubElement(element, "system-out").text = plain("\n".join(lines))


def _test(suite: Element, name: str) -> Element:
    return SubElement(suite, "testcase", classname=suite.attrib["name"], name=one_line(name))


def _fail(test: Element, problem: FailingCase, diagnoses: list[Diagnosis]) -> None:
    lines = [*problem.lines(len(OUTPUTS)), *(f"diagnosis: {diagnosis.text}" for diagnosis in diagnoses)]
    tag = "error" if problem.label == "ERROR" else "failure"
    SubElement(test, tag, type=problem.label, message=plain(lines[0])).text = plain("\n".join(lines))


def _why_skipped(rows: list[Row]) -> str:
    row = summary.worst(rows)
    if row.verdict in ("fail", "error"):
        return f"no regression since the baseline: {summary.finding(row)}"
    return summary.why_no_pass(rows)
