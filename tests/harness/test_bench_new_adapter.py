"""``bench --against-rev`` where the revision is older than the adapter: green, but never to hide a fault."""

import contextlib
import json
import shutil
from dataclasses import replace

import pytest
from test_bench import CASE, FILTERS
from test_bench_revision import commit, write

from srifcheck.cases import library
from srifcheck.cases.support.errors import InputError
from srifcheck.harness.bench import json_report, old_side, revision, runner, summary, terminal
from srifcheck.harness.bench.html import as_html
from srifcheck.harness.bench.results import BenchReport, NewAdapter, Timing
from srifcheck.harness.bench.timed_implementation import TimedImplementation

pytestmark = [
    pytest.mark.skipif(shutil.which("git") is None, reason="git is not installed"),
    pytest.mark.fresh_workers,
]
slow = pytest.mark.slow
CODE = FILTERS.read_text()
WHOLE = f"{CODE}\nrun = sound\n"
SLOWED = f"{CODE}\nrun = sleepy\n"
CALLER = "from core import run as filtered\ndef run(case):\n    return filtered(case)\n"


@pytest.fixture
def change(tmp_path, monkeypatch):
    """Commit the files `before`, and then change the work tree. ``None`` deletes a file."""

    def make(before, after):
        commit(tmp_path, {"README": ""} | before)
        write(tmp_path, {name: text or "" for name, text in after.items()})
        for name in [name for name, text in after.items() if text is None]:
            (tmp_path / name).unlink()
        monkeypatch.chdir(tmp_path)

    return make


def gate(spec, against=None):
    sides = {"against": against, "against_revision": "HEAD", "slowdown": 0.05}
    return runner.gate([spec], [library.load(CASE)], 60, lambda *_: None, **sides)


def old_side_of(spec, against=None):
    def make(name, target, redirect):
        return TimedImplementation(name, target, 60, redirect)

    with contextlib.ExitStack() as stack:
        new = stack.enter_context(contextlib.closing(TimedImplementation(spec, spec, 60)))
        new.load()
        return old_side.at_revision("HEAD", new, against, make, stack)


def test_every_report_says_that_there_was_nothing_to_compare_with(change):
    change({"pkg/__init__.py": '"""Filters."""'}, {"pkg/adapter.py": WHOLE})
    report = gate("pkg.adapter:run")
    reason = "pkg/adapter.py is not in HEAD, and uses none of that revision"
    content = json.loads(json_report.as_json(report))
    assert content["exit_status"] == 0 and content["gates"] == []
    assert [row["verdict"] for row in content["results"]] == ["pass"]
    (adapter,) = content["new_adapters"]
    assert not adapter["compared"] and reason in adapter["reason"]
    for text in ("\n".join(map(str, terminal._lines(report))), as_html(report)):
        assert "Nothing to compare with." in text and reason in text and "No slowdown" not in text


@pytest.mark.parametrize("spec", ["core:later", pytest.param("core.py:later", marks=slow)])
def test_a_new_function_is_not_compared_with_itself(change, spec):
    change({"core.py": CODE}, {"core.py": f"{CODE}\nlater = sound"})
    old = old_side_of(spec)
    assert old.implementation is None and "has no function 'later' in HEAD" in old.lack


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("try:\n    from nowhere import run\nexcept ImportError:\n    pass", "has no function 'run'"),
        pytest.param("import nowhere\nrun = print", "No module named 'nowhere'", marks=slow),
        pytest.param("def run(:", "SyntaxError", marks=slow),
        pytest.param("import os\nos._exit(0)", "exited with status 0", marks=slow),
    ],
)
def test_an_adapter_that_was_there_but_broken_is_refused(change, text, message):
    change({"adapter.py": text}, {"adapter.py": WHOLE})
    with pytest.raises(InputError, match=f"--against-rev HEAD: .*{message}"):
        old_side_of("adapter.py:run")


@slow
@pytest.mark.parametrize("against", ["missing.py:run", "missing:run", "core.py:missing"])
def test_an_old_name_that_the_user_gave_must_be_there(change, against):
    change({"core.py": WHOLE}, {"adapter.py": CALLER})
    with pytest.raises(InputError, match="missing"):
        old_side_of("adapter.py:run", against)


@pytest.mark.parametrize(
    ("after", "earlier"),
    [
        ({"old.py": None, "new/name.py": SLOWED}, "old.py"),
        ({"name.py": None, "new/name.py": CALLER}, "name.py"),
        ({"old.py": None, "new/name.py": CALLER}, None),
        ({"new/name.py": WHOLE}, None),
    ],
    ids=["renamed and edited", "moved and rewritten", "unrelated", "copied"],
)
def test_a_rename_is_followed(change, tmp_path, tmp_path_factory, after, earlier):
    change({"old.py": WHOLE, "name.py": "run = print"}, after)
    redirect = revision.check_out("HEAD", None, tmp_path_factory.mktemp("old"))
    found = revision.earlier_name(revision.added_file(str(tmp_path / "new/name.py"), redirect), redirect)
    assert (found and str(found)) == earlier


def test_a_file_that_git_ignores_is_not_taken_for_a_new_one(change, tmp_path, tmp_path_factory):
    change({".gitignore": "build/"}, {"build/adapter.py": WHOLE})
    redirect = revision.check_out("HEAD", None, tmp_path_factory.mktemp("old"))
    with pytest.raises(InputError, match="git ignores it"):
        revision.added_file(str(tmp_path / "build/adapter.py"), redirect)


@slow
@pytest.mark.parametrize("spec", ["adapter.py:run", "adapter:run"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"core.py": WHOLE}, {"core.py": SLOWED, "adapter.py": CALLER}),
        ({"earlier.py": WHOLE}, {"earlier.py": None, "adapter.py": SLOWED}),
    ],
    ids=["added", "renamed"],
)
def test_a_slowdown_does_not_hide_behind_a_new_file(change, before, after, spec):
    change(before, after)
    report = gate(spec)
    assert report.exit_status == 1 and [found.decision for found in report.gates] == ["slower"]
    assert ("only the code that it calls" in summary.headline(report)) == ("core.py" in before)


@slow
@pytest.mark.parametrize(
    ("before", "after", "status", "words"),
    [
        ({}, {"core.py": WHOLE, "adapter.py": CALLER}, 0, "does not run on that revision's code"),
        (
            {"core.py": "def run(a, b): ..."},
            {"core.py": WHOLE, "adapter.py": CALLER},
            0,
            "could not be timed on",
        ),
        ({}, {"adapter.py": "def run(case): 1 / 0"}, 1, "BROKE"),
        ({}, {"adapter.py": "def run(case): raise NotImplementedError"}, 2, "is new, and could not be timed"),
        ({"adapter.py": "def run(case): 1 / 0"}, {"adapter.py": WHOLE}, 2, "NOTHING WAS COMPARED"),
    ],
    ids=["new code too", "another interface", "broken now", "declines now", "failed then"],
)
def test_the_status_when_nothing_is_compared(change, before, after, status, words):
    change(before, after)
    report = gate("adapter.py:run")
    assert report.exit_status == status
    assert words in " ".join([summary.headline(report), *summary.cautions(report)])


def test_a_new_adapter_excuses_nothing_else():
    def timing(name, verdict):
        return Timing(implementation=name, case="c", verdict=verdict, median=1 if verdict == "pass" else None)

    def status(*timings, **more):
        return replace(report, timings=list(timings), **more).exit_status

    new = [NewAdapter(implementation="new", compared=False, reason="")]
    report = BenchReport(
        timings=[], gates=[], environment={}, checksums={"c": ""}, slowdown=0.05, new_adapters=new
    )
    assert [status(timing("new", verdict)) for verdict in ("pass", "error", "unsupported")] == [0, 1, 2]
    assert status(timing("new", "pass"), timing("a", "pass"), timing("b", "error"), pairs=[("a", "b")]) == 2
