"""``bench --against-rev``: the old side runs old code or is refused, and the repository is left alone."""

import contextlib
import shutil
import subprocess
from pathlib import Path

import pytest
from test_bench import CASE, FILTERS, bench

from srifcheck.cases.support.errors import InputError
from srifcheck.harness.bench import revision, stopwatch
from srifcheck.harness.bench.timed_implementation import TimedImplementation

pytestmark = [
    pytest.mark.skipif(shutil.which("git") is None, reason="git is not installed"),
    pytest.mark.fresh_workers,
]
ADAPTER = "from pkg.core import AGE\ndef run(case): ...\nrun.age = AGE\n"
FINDER = """import sys, importlib.util
class Finder:
    def find_spec(self, name, path=None, target=None):
        return importlib.util.spec_from_file_location(name, {init!r}) if name == "pkg" else None
sys.meta_path.append(Finder())
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def commit(folder, files):
    write(folder, files)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for command in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Start"]):
        subprocess.run(["git", "-C", folder, *command], check=True)


@pytest.fixture
def repository(tmp_path, monkeypatch):
    """A src layout. The old core imports a module that the work tree no longer has."""
    folder = tmp_path / "my repository"
    package = {"src/pkg/__init__.py": "", "src/pkg/core.py": "from .gone import AGE"}
    extras = {"src/pkg/gone.py": "AGE = 'old'", ".gitattributes": "adapter.py export-ignore"}
    commit(folder, package | extras | {"adapter.py": ADAPTER})
    write(folder, {"src/pkg/core.py": "AGE = 'new'"})
    (folder / "src/pkg/gone.py").unlink()
    monkeypatch.chdir(folder)
    return folder


def old_age(spec, tmp_path):
    """Which core the old side imports, if the check on it passes."""
    redirect = revision.check_out("HEAD", None, tmp_path / "old")
    old = TimedImplementation("old", revision.old_spec(spec, redirect), 60, redirect)
    with contextlib.closing(old):
        old.load()
        old.call(redirect.confirm)
        return old.call(eval, f"__import__('sys').modules[{stopwatch.__name__!r}]._current.run.age")


@pytest.mark.parametrize("spec", ["adapter.py:run", "adapter:run"])
def test_a_source_folder_on_the_path(repository, tmp_path, monkeypatch, spec):
    monkeypatch.syspath_prepend(repository / "src")
    assert old_age(spec, tmp_path) == "old"


def test_an_editable_install_by_finder_with_the_adapter_elsewhere(repository, tmp_path, monkeypatch):
    finder = FINDER.format(init=str(repository / "src/pkg/__init__.py"))
    write(tmp_path, {"site/sitecustomize.py": finder, "outside.py": ADAPTER})
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    assert old_age("../outside.py:run", tmp_path) == "old"


def test_an_installed_copy_is_refused(repository, tmp_path, monkeypatch):
    shutil.copytree(repository / "src", repository / ".venv/site-packages")
    monkeypatch.syspath_prepend(repository / ".venv/site-packages")
    with pytest.raises(InputError, match="installed copy"):
        old_age("adapter.py:run", tmp_path)


def test_code_loaded_straight_from_the_work_tree_is_refused(repository, tmp_path):
    core = str(repository / "src/pkg/core.py")
    loader = (
        f"import importlib.machinery as m\nm.SourceFileLoader('core', {core!r}).load_module()\nrun = print"
    )
    write(tmp_path, {"outside.py": loader})
    with pytest.raises(InputError, match="from the work tree"):
        old_age("../outside.py:run", tmp_path)


def test_an_implementation_from_elsewhere_is_refused(repository, tmp_path):
    with pytest.raises(InputError, match="imports nothing from the repository"):
        old_age(f"{FILTERS}:sound", tmp_path)


def test_a_file_that_the_revision_lacks_is_refused(repository, tmp_path):
    write(repository, {"later.py": ADAPTER})
    with pytest.raises(InputError, match=r"later\.py is not in HEAD"):
        old_age("later.py:run", tmp_path)


@pytest.mark.parametrize(
    "name", ["nonesuch", "", "--all", "HEAD:adapter.py", "HEAD..HEAD", "^HEAD", "0" * 40]
)
def test_a_bad_revision(repository, tmp_path, name):
    with pytest.raises(InputError, match="is not a commit"):
        revision.check_out(name, None, tmp_path / "old")


def test_a_neighbour_slowed_by_sleep_fails_the_gate_and_the_repository_is_untouched(tmp_path):
    folder = tmp_path / "repository"
    files = {"filters.py": FILTERS.read_text(), "adapter.py": "from neighbour import run"}
    commit(folder, files | {"neighbour.py": "from filters import sound as run"})
    write(folder, {"neighbour.py": "from filters import sleepy as run"})

    def contents():
        return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}

    before = contents()
    options = ["--impl", str(Path("repository", "adapter.py:run")), "--against-rev", "HEAD", "--case", CASE]
    done, report = bench(tmp_path, *options)
    assert done.returncode == 1 and [gate["decision"] for gate in report["gates"]] == ["slower"]
    assert contents() == before
