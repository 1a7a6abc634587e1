"""The manual's examples run, and print what the manual shows."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from commands import srifcheck
from shown_output import is_as_shown
from verdicts import EVIDENCE

from srifcheck.cases.outputs import OUTPUTS
from srifcheck.cases.strategies import random_case
from srifcheck.harness import verify
from srifcheck.reference.algorithms.standards import ALGORITHMS, SMOOTHERS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```$", re.M | re.S)
WHOLE_LIBRARY = ("README.md", "your-filter.md")
"""These pages run it. `make test-evidence` checks them."""


def run(words, folder):
    if words[0] == "srifcheck":
        return srifcheck(*words[1:], cwd=folder)
    return subprocess.run(words, cwd=folder, capture_output=True, text=True)


def check_console(block, folder):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
        done = run(shlex.split(command), folder)
        assert is_as_shown(done.stdout, shown), f"{command}\n{shown}\nbut:\n{done.stdout}{done.stderr}"
        assert done.returncode == bool(re.search("FAILED|REGRESSED|fails a case", shown)), command


def with_examples():
    for page in PAGES:
        if BLOCK.search(page.read_text()):
            yield pytest.param(page, id=page.name, marks=EVIDENCE * (page.name in WHOLE_LIBRARY))


@pytest.mark.parametrize("page", list(with_examples()))
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    script = ""
    for language, block in BLOCK.findall(page.read_text()):
        if language == "console":
            check_console(block, tmp_path)
        elif name := re.match(r"# (\w+\.py)\n", block):
            (tmp_path / name[1]).write_text(block)
        else:
            script += block
    done = run([sys.executable, "-B", "-c", script], tmp_path)
    assert done.returncode == 0, done.stderr


# These three have a step that an SRIF which inverts Φ can pass only under its own standard.
@pytest.mark.parametrize(
    "seeds", [(70, 356, 998), pytest.param(range(1000), marks=pytest.mark.slow)], ids=str
)
def test_the_tutorials_adapters_are_sound_on_random_cases(seeds, tmp_path):
    for _, block in BLOCK.findall((ROOT / "docs/your-filter.md").read_text()):
        if name := re.match(r"# (\w+\.py)\n", block):
            (tmp_path / name[1]).write_text(block)
    adapters = [f"{path}:run" for path in sorted(tmp_path.glob("*adapter.py"))]
    report = verify(adapters, map(random_case, seeds), jobs=1)
    assert not report.failures
    assert len({row.implementation for row in report.results if row.verdict == "pass"}) == len(adapters) >= 4


SHOWN = """a-1e-4   11.5 /  9.9
…
    x[2] is 0.17501937465; ratio 121, …
FAILED: 3 outputs on … cases in 1.2s
"""
PRINTED = """a-1e-4   11.5 /  9.9
    x[2] is 7.5; ratio 2, low
    x[2] is 0.17501937465; ratio 121, high
FAILED: 3 outputs on 40 cases in 1.2s
"""


@pytest.mark.parametrize(
    ("old", "near", "far"),
    [
        ("11.5", "12.3", "12.7"),
        ("  9.9", " 10.1", "  8.8"),
        ("1e-4", "1e-4", "1e-5"),
        ("0.17501937465", "0.17501937", "0.1751"),
        ("ratio 121", "ratio 1.1e+03", "ratio 11"),
        ("3 outputs on 40", "3 outputs on 41", "4 outputs on 40"),
        ("1.2s", "31.07s", "a while"),
        ("FAILED", "more\nFAILED", "PASSED"),
        ("a-", "\na-", "more\na-"),
        ("1.2s", "1.2s\n", "1.2s\nmore"),
    ],
)
def test_a_figure_may_be_near_the_one_shown_but_not_far_from_it(old, near, far):
    assert is_as_shown(PRINTED.replace(old, near), SHOWN)
    assert not is_as_shown(PRINTED.replace(old, far), SHOWN)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("formats.md", {output.quantity for output in OUTPUTS.values()}),
        ("your-filter.md", {*ALGORITHMS, *(f"+{name}" for name in SMOOTHERS)}),
    ],
    ids=["outputs", "algorithms"],
)
def test_a_table_lists_them_all(page, names):
    first_cells = re.findall(r"^\| ([^|]*)", (ROOT / "docs" / page).read_text(), re.M)
    assert names - set(re.findall(r"`(.*?)`", " ".join(first_cells))) == set()


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
