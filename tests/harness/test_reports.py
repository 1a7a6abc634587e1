"""Every format tells the same story as the exit status, and users' text stays text in it."""

import html
import json
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from commands import srifcheck
from junitparser import Error, Failure, JUnitXml, Skipped
from markdown_it import MarkdownIt
from verdicts import findings

from srifcheck.cases.synthetic import synthetic_case
from srifcheck.harness.gate.baseline_file import write_baseline
from srifcheck.harness.reports.html_verify import as_html
from srifcheck.harness.reports.json_report import as_json
from srifcheck.harness.reports.junit import as_junit
from srifcheck.harness.reports.markdown import as_markdown
from srifcheck.harness.reports.terminal import as_text
from srifcheck.implementations.numpy import run as sound

CASES = [synthetic_case(seed, name=name) for seed, name in enumerate(("first", "second"))]
MARKUP = "<b>x</b> *a* [l](u) `` ` @name #1 www.example.org &amp; ]]> \x1b[2J \x00\n```\n# title"


def wrong(case):
    return {**sound(case), "estimate": 1.5 * sound(case)["estimate"]}


def fewer(case):
    return {"estimate": sound(case)["estimate"]}


def empty(case):
    return {}


def broken(case):
    raise ValueError(MARKUP)


def declining(case):
    raise NotImplementedError(MARKUP)


@pytest.fixture
def run(tmp_path):
    def report(new, old=None, cases=CASES, **options):
        if old is not None:
            write_baseline(findings(old, CASES), tmp_path / "b.json")
        return findings(new, cases, baseline=old and tmp_path / "b.json", **options)

    return report


def outcomes(xml):
    """The kind of each test's result, once the counts in the file are seen to agree with them."""
    tests = [test for suite in xml for test in suite]
    kinds = [type(test.result[0]) if test.result else None for test in tests]
    counted = len(tests), *map(kinds.count, (Failure, Error, Skipped))
    assert (xml.tests, xml.failures, xml.errors, xml.skipped) == counted
    return kinds


@pytest.mark.parametrize(
    ("arguments", "status", "word", "expected"),
    [
        ({"new": sound}, 0, "PASSED", [None, None]),
        ({"new": wrong}, 1, "FAILED", [Failure, Failure]),
        ({"new": broken}, 1, "FAILED", [Error, Error]),
        ({"new": declining}, 2, "NOTHING", [Skipped, Skipped, Error]),
        ({"new": [sound, empty]}, 2, "INCOMPLETE", [None, None, Skipped, Skipped, Error]),
        ({"new": [wrong, declining]}, 1, "FAILED", [Failure, Failure, Skipped, Skipped]),
        ({"new": wrong, "known": {"first": "a reason"}}, 1, "FAILED", [Skipped, Failure]),
        ({"new": wrong, "old": wrong}, 0, "PASSED", [Skipped, Skipped]),
        ({"new": sound, "old": wrong}, 0, "PASSED", [None, None]),
        ({"new": broken, "old": broken}, 2, "NOTHING", [Skipped, Skipped, Error]),
        ({"new": wrong, "old": sound}, 1, "REGRESSED", [Failure, Failure]),
        ({"new": broken, "old": sound}, 1, "REGRESSED", [Failure, Failure]),
        ({"new": fewer, "old": sound}, 1, "REGRESSED", [Failure, Failure]),
        ({"new": declining, "old": sound}, 1, "REGRESSED", [Failure, Failure]),
        ({"new": wrong, "old": wrong, "cases": CASES[:1]}, 1, "REGRESSED", [Skipped, Failure]),
        ({"new": sound, "old": [sound, fewer]}, 1, "REGRESSED", [None, None, Failure, Failure]),
    ],
)
def test_every_format_agrees_with_the_exit_status(run, arguments, status, word, expected):
    report = run(**arguments)
    assert report.exit_status == json.loads(as_json(report))["exit_status"] == status
    assert outcomes(JUnitXml.fromstring(as_junit(report).encode())) == expected
    assert as_markdown(report).startswith(f"## srifcheck: {word}")
    page = as_html(report)
    assert f'<header class="status-{status}">' in page and f"<h1>{word}" in page
    links, anchors = (set(re.findall(f'{start}(problem-\\d+)"', page)) for start in ('href="#', 'id="'))
    assert links == anchors
    assert len(anchors) == (status == 1) * (expected.count(Failure) + expected.count(Error))


@pytest.mark.parametrize("old", [None, sound], ids=["alone", "baseline"])
def test_the_diagnosis_is_in_every_format(run, old):
    report = run(wrong, old)
    (diagnosis,) = json.loads(as_json(report))["diagnoses"]
    assert (diagnosis["kind"], diagnosis["cases"]) == ("logic", ["first", "second"])
    for render in as_text, as_junit, as_markdown, as_html:
        assert diagnosis["text"] in html.unescape(render(report)), render


def test_markdown_puts_regressions_before_the_rest(run):
    def mixed(case):
        return (wrong if case.name == "second" else sound)(case)

    text = as_markdown(run(mixed, lambda case: (wrong if case.name == "first" else sound)(case)))
    assert text.index("REGRESSION `second`") < text.index("### Results") < text.index("improved")


@pytest.mark.parametrize("function", [broken, declining, wrong])
def test_markup_from_a_user_stays_text(run, function):
    def named(case):
        return function(case)

    named.__name__ = MARKUP
    report = run(named, cases=CASES[0].replace(name="<i>|`_c_`", description=MARKUP))
    suite = next(iter(JUnitXml.fromstring(as_junit(report).encode())))
    assert suite.name.startswith("<b>x</b> *a*") and next(iter(suite)).name == "<i>|`_c_`"
    shown = MarkdownIt().render(as_markdown(report))
    assert "&lt;b&gt;x&lt;/b&gt;" in shown and not re.search("<(b|i|em|a|h1)[ >]", shown)
    assert not re.search("@name|#1|www", re.sub("<code.*?</code>", "", shown, flags=re.DOTALL))
    assert "&lt;b&gt;x&lt;/b&gt;" in as_html(report) and not re.search("<b>x|<i>", as_html(report))
    for render in as_text, as_junit, as_markdown, as_html:
        assert not re.search("[\x00\x1b]", render(report))


def test_a_run_with_thousands_of_failures_makes_files_of_modest_size(run):
    small = run(wrong, cases=CASES[0])
    cases = {f"case-{number}": small.cases["first"] for number in range(10)}
    rows = [
        replace(row, implementation=f"{number} {'é' * 100}", case=case)
        for number in range(200)
        for case in cases
        for row in small.failures
    ]
    report = replace(small, results=rows, cases={name: replace(cases[name], name=name) for name in cases})
    text, page = as_markdown(report), as_html(report)
    assert len(text.encode()) < 65_536 and "left out" in text and text.count("```") % 2 == 0
    assert page.count("<img") == 30 and page.count('class="problem"') == 2000 and len(page) < 4e6


def test_the_command_writes_every_file(tmp_path):
    files = [word for form in ("junit", "markdown", "html") for word in (f"--{form}", tmp_path / form)]
    cases = ("--case", "lauchli-1e-6", "--case", "lauchli-1e-8", "--case", "general-plain")
    assert (
        srifcheck(
            "verify", "--impl", "normal-equations", "--algorithm=srif", *cases, "--jobs", 1, *files
        ).returncode
        == 1
    )
    xml = JUnitXml.fromfile(str(tmp_path / "junit"))
    assert outcomes(xml) == [Failure, Failure, None]
    repeat = "repeat: srifcheck verify --impl normal-equations --case lauchli-1e-6"
    assert repeat in next(iter(next(iter(xml)))).result[0].text
    assert repeat in (tmp_path / "markdown").read_text(encoding="utf-8")
    page = (tmp_path / "html").read_text(encoding="utf-8")
    assert page.count("Error against epoch") == 2 and "Correct digits against condition number" in page


@pytest.mark.parametrize(("command", "module"), [("verify", "matplotlib"), ("bench", "jinja2")])
def test_a_missing_extra_is_named_before_anything_is_loaded(tmp_path, command, module):
    script = f"import sys; sys.modules[{module!r}] = None; from srifcheck.harness.cli import main; main()"
    arguments = [command, "--impl", "absent.py:run", "--html", tmp_path / "page.html"]
    done = subprocess.run([sys.executable, "-P", "-c", script, *arguments], capture_output=True, text=True)
    assert done.returncode == 2 and "'plots' extra" in done.stderr and len(done.stderr.splitlines()) == 1
