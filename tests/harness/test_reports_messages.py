"""What the reports say of given rows: the standard, its cost, what is undecidable, a failure's figures."""

import html
import json
from dataclasses import replace

import pytest
from junitparser import JUnitXml
from verdicts import findings

from srifcheck.cases import library
from srifcheck.harness.records.findings import Change, Comparison
from srifcheck.harness.records.result import AtEpoch
from srifcheck.harness.reports.headline import headline
from srifcheck.harness.reports.html_verify import as_html
from srifcheck.harness.reports.json_report import as_json
from srifcheck.harness.reports.junit import as_junit
from srifcheck.harness.reports.markdown import as_markdown
from srifcheck.harness.reports.terminal import as_text
from srifcheck.reference import solve

BREAKS_DOWN = "a covariance filter breaks down here"
CASES = ["general-plain", "general-no-x", library.names("scaling")[0]]


def exact(case):
    return {name: solve(case).outputs[name] for name in ("estimate", "covariance")}


@pytest.fixture(scope="module")
def passing():
    return replace(findings(exact, CASES, algorithm="kalman"), cases_named=False)


def with_first_row(report, **changes):
    """The same report, but for the estimate on the first case."""
    first, *rest = report.results
    return replace(report, results=[replace(first, **changes), *rest])


def texts(report):
    return [html.unescape(render(report)) for render in (as_text, as_markdown, as_junit, as_html)]


def test_every_format_names_the_standard(passing):
    terminal, markdown, junit, page = texts(passing)
    assert all("held to kalman" in text for text in (terminal, markdown, page))
    (suite,) = JUnitXml.fromstring(junit.encode())
    assert [(item.name, item.value) for item in suite.properties()] == [("algorithm", "kalman")]
    content = json.loads(as_json(passing))
    assert content["algorithms"] == {"exact": "kalman"}
    assert content["results"][0]["algorithm"] == "kalman" and content["results"][0]["srif_digits"] > 13


@pytest.mark.parametrize(("attainable", "in_headline"), [(12.0, False), (8.0, True)])
def test_a_pass_shows_what_the_algorithm_gives_away(passing, attainable, in_headline):
    report = with_first_row(passing, digits=attainable, attainable_digits=attainable, srif_digits=14.0)
    assert all(f"the most is {14 - attainable} of 14.0" in text for text in texts(report))
    assert "(srif budget 14.0)" in as_text(report)
    assert ("gives away" in headline(report)) == in_headline


def test_an_undecidable_output_never_looks_like_a_pass(passing):
    report = with_first_row(passing, verdict="undecidable", digits=None, ratio=None, message=BREAKS_DOWN)
    assert all(BREAKS_DOWN in text for text in texts(report))
    assert "Undecidable: 1 output on 1 case." in headline(report)
    assert "2 pass, 1 partly undecidable" in as_text(report)
    assert as_text(report).splitlines()[1].endswith("1 undecidable, the rest pass")
    assert JUnitXml.fromstring(as_junit(report).encode()).skipped == 1


def test_only_the_cases_that_pass_are_folded(passing):
    def first_column(report, **options):
        table = as_text(report, **options).partition("\n\n")[0]
        return [line.partition("  ")[0] for line in table.splitlines()[1:]]

    assert first_column(passing) == ["structure, 2 cases", "scaling, 1 case"]
    with_known = first_column(with_first_row(passing, verdict="known"))
    assert with_known == [CASES[0], "structure, 1 other case", "scaling, 1 case"]
    assert first_column(passing, verbose=True) == first_column(replace(passing, cases_named=True)) == CASES


@pytest.mark.parametrize("is_thin", [False, True])
def test_a_failures_figures_are_those_of_its_epoch(passing, is_thin):
    worst_epoch = {"digits": 10.2, "attainable_digits": 8.6}
    failing_epoch = {"ratio": 6.95e4, "at_epoch": AtEpoch(10.4, 15.2, is_thin)}
    report = with_first_row(passing, verdict="fail", **worst_epoch, **failing_epoch)
    for text in texts(report):
        assert "ratio 6.95e+04, 10.4 digits of 15.2 attainable" in text and "digits of 8.6" not in text
        assert ("attainable in a thin direction" in text) == is_thin
    assert "10.4 / 15.2 FAIL" in as_text(report)
    assert ("estimate, in thin directions</figcaption>" in as_html(report)) == is_thin


def test_the_outputs_that_were_never_returned_take_one_short_line(passing):
    (line,) = [line for line in as_text(passing).splitlines() if "never returned" in line]
    assert len(line) < 100 and line.endswith(" more")
    assert "smoothed_covariance" in as_text(passing, verbose=True)


def test_the_headline_counts_the_cases_that_were_checked(passing):
    assert "Checked 3 cases." in headline(passing)
    rows = [replace(row, verdict="unsupported") if row.case == CASES[0] else row for row in passing.results]
    assert "Checked 2 of 3 cases." in headline(replace(passing, results=rows))


@pytest.mark.parametrize("kind", ["falls", "excused"])
def test_every_format_reports_what_got_worse_and_is_no_regression(passing, kind):
    report = replace(passing, comparison=Comparison(**{kind: [Change(passing.results[0], "the change")]}))
    assert report.passed and "nothing got worse" not in headline(report)
    assert all("estimate: the change" in text for text in texts(report))
    assert json.loads(as_json(report))["baseline"][kind][0]["change"] == "the change"


def test_failures_are_listed_simplest_first():
    cases = ["lauchli-1e-2", "general-all-features", "general-plain", "general-one-of-each"]
    report = findings(lambda case: {"estimate": [[7.0] * case.n] * case.n_epochs}, cases)
    listed = [line.split()[1] for line in as_text(report).splitlines() if line.startswith("  FAIL")]
    assert listed == ["general-one-of-each", "general-plain", "general-all-features", "lauchli-1e-2"]
