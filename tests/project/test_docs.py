"""The manual's examples run, and print what the manual shows."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from srifcheck.cases.outputs import OUTPUTS
from srifcheck.cases.strategies import random_case
from srifcheck.harness import verify
from srifcheck.reference.algorithms.standards import ALGORITHMS, SMOOTHERS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```$", re.M | re.S)
WHOLE_LIBRARY = ("README.md", "your-filter.md")
"""These pages run it. `make test-evidence` checks them."""
NUMBER = r"-?\d[\d.]*(?:e[-+]?\d+)?"


def pattern(shown):
    """An ellipsis stands for anything. Figures and the spaces that align them vary with the machine."""
    pieces = re.split(rf"(\n?…\n?|{NUMBER}| +)", shown.strip())
    wild = {"…": ".*", "": " +"}
    return "".join(
        wild.get(piece.strip(), NUMBER) if i % 2 else re.escape(piece) for i, piece in enumerate(pieces)
    )


def run(words, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(words, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)


def check_console(block, folder):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
        done = run(shlex.split(command), folder)
        assert re.fullmatch(pattern(shown), done.stdout.strip(), re.S), done.stdout + done.stderr
        assert done.returncode == bool(re.search("FAILED|REGRESSED|fails a case", shown)), command


def with_examples():
    for page in PAGES:
        if BLOCK.search(page.read_text()):
            yield pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in WHOLE_LIBRARY))


@pytest.mark.parametrize("page", list(with_examples()))
def test_the_examples_run(page, tmp_path):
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


def test_other_output_does_not_match():
    shown = pattern("a   1.5 / 2\n…\nPASSED: 3 outputs held.\n")
    assert re.fullmatch(shown, "a 14.0 / 9\nb\nPASSED: 12 outputs held.", re.S)
    assert not re.fullmatch(shown, "a 14.0 / 9 FAIL\nb\nFAILED: 12 outputs on 1 case.", re.S)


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
