"""The old side of a gate, taken from a git revision."""

import difflib
import json
import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from ...cases.support.errors import InputError
from ...implementations.builtin import builtin_modules
from .redirect import Redirect, is_installed, module_file

_SOURCE_FOLDERS = (".", "src", "lib", "python")
_LEAST_LIKENESS = 0.5
"""Two files count as a rename if they have this share of their lines in common, as in git."""


def source_file(spec: str) -> str | None:
    """The file that `spec` names. Call this in a process that has loaded it."""
    home = builtin_modules().get(spec) or spec.rpartition(":")[0]
    return os.path.realpath(home) if _is_file(home) else getattr(sys.modules.get(home), "__file__", None)


def check_out(revision: str, source: str | None, folder: Path) -> Redirect:
    """Copy into `folder` a revision of the repository that holds `source`, or else the current folder.

    An index of its own leaves the user's alone. ``git archive`` would drop the files marked export-ignore.
    """
    tree = _repository(source)
    named = _git(tree, "rev-parse", "--verify", "--quiet", "--end-of-options", revision)
    commit = _git(tree, "rev-parse", "--verify", "--quiet", f"{named.stdout.strip()}^{{commit}}")
    if commit.returncode or commit.stdout.startswith("^"):
        raise InputError(
            f"--against-rev: {revision!r} is not a commit of the repository {tree}; "
            "a shallow clone may need git fetch"
        )
    copy = folder.resolve() / "tree" / tree.name
    copy.mkdir(parents=True)
    prefix = f"--prefix={copy.as_posix()}/"
    for command in (("read-tree", commit.stdout.strip()), ("checkout-index", "--all", prefix)):
        done = _git(tree, "-c", "core.splitIndex=false", *command, GIT_INDEX_FILE=str(folder / "index"))
        if done.returncode:
            raise InputError(f"--against-rev: {revision} cannot be copied: {done.stderr.strip()}")
    return Redirect(revision, tree, copy, frozenset(_packages_in(copy) | _packages_installed_from(tree)))


def old_spec(spec: str, redirect: Redirect) -> str:
    """`spec`, with the file that it names, if any, replaced by that of the old revision."""
    home, _, function = spec.rpartition(":")
    if not _is_file(home):
        return spec
    old = redirect.moved(home)
    if old is None:
        return f"{os.path.abspath(home)}:{function}"
    found = module_file(old)
    if found is None:
        raise InputError(f"--against-rev: {old.relative_to(redirect.copy)} is not in {redirect.revision}")
    return f"{found}:{function}"


def added_file(source: str | None, redirect: Redirect) -> Path | None:
    """The path of `source` from the top of the repository, if it has been added since the revision.

    Raises `InputError` for a file that git ignores: no revision will have it, so the gate could never fail.
    """
    old = redirect.moved(source) if source else None
    if old is None or module_file(old) or not _is_file(old.name):
        return None
    added = old.relative_to(redirect.copy)
    if not _git(redirect.tree, "check-ignore", "--quiet", "--", f"./{added.as_posix()}").returncode:
        raise InputError(f"--against-rev: {added} is not in {redirect.revision}, and git ignores it")
    return added


def earlier_name(added: Path, redirect: Redirect) -> Path | None:
    """The deleted file that `added` was renamed from, found by its contents or its base name.

    Git's own detection would need the new name to be in the index.
    """
    lines = _lines(redirect.tree / added)
    likeness: dict[Path, float] = {}
    for file in sorted(redirect.copy.rglob("*.py")):
        name = file.relative_to(redirect.copy)
        if (redirect.tree / name).exists() or not file.is_file():
            continue
        share = difflib.SequenceMatcher(None, lines, _lines(file), autojunk=False).ratio()
        if share >= _LEAST_LIKENESS or name.name == added.name != "__init__.py":
            likeness[name] = share
    return max(likeness, key=likeness.__getitem__, default=None)


def _lines(file: Path) -> list[bytes]:
    return [line.strip() for line in file.read_bytes().splitlines() if line.strip()]


def _is_file(home: str) -> bool:
    return home.lower().endswith(".py")


def _repository(source: str | None) -> Path:
    folders = [Path(source).resolve().parent] if source and not is_installed(Path(source)) else []
    complaint = ""
    for folder in (*folders, Path.cwd()):
        found = _git(folder, "rev-parse", "--show-toplevel")
        if not found.returncode:
            return Path(found.stdout.removesuffix("\n")).resolve()
        complaint = complaint or found.stderr.strip()
    raise InputError(f"--against-rev: no git repository holds the implementation or this folder: {complaint}")


def _git(folder: Path, *arguments: str, **variables: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            ["git", "-C", str(folder), *arguments],
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding=sys.getfilesystemencoding(),
            errors="surrogateescape",
        )
    except OSError as error:
        raise InputError(f"--against-rev: git cannot be run: {error.strerror}") from None


def _packages_in(tree: Path) -> set[str]:
    """The top-level modules of each project in `tree`, in the usual layouts."""
    projects = {tree, *(file.parent for name in ("pyproject.toml", "setup.py") for file in tree.rglob(name))}
    folders = [project / name for project in projects for name in _SOURCE_FOLDERS]
    folders = [folder for folder in folders if not (folder / "__init__.py").exists()]
    packages = {file.parent.name for folder in folders for file in folder.glob("*/__init__.py")}
    return packages | {file.stem for folder in folders for file in folder.glob("*.py")}


def _packages_installed_from(tree: Path) -> set[str]:
    """The top-level modules that an installer says it copied out of `tree`, whatever the layout."""
    names = set()
    for distribution in metadata.distributions():
        origin = json.loads(distribution.read_text("direct_url.json") or "{}")
        copied = "dir_info" in origin and not origin["dir_info"].get("editable")
        if copied and Path(url2pathname(urlparse(origin["url"]).path)).resolve().is_relative_to(tree):
            names |= {file.parts[0].partition(".")[0] for file in distribution.files or []}
    return names - {__name__.partition(".")[0]}
