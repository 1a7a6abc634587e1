"""What a gate compares with at a git revision, which may be older than the implementation's adapter."""

import contextlib
import shutil
import symtable
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.util import decode_source
from pathlib import Path

from ...cases.support.errors import InputError
from ..running.processes.scratch import scratch_directory
from ..running.program import Program
from . import revision
from .redirect import Redirect, module_file
from .timed_implementation import TimedImplementation

Maker = Callable[[str, str, Redirect], TimedImplementation]
"""Makes an old side from its name in the report, its ``--impl`` name, and the revision's copy."""


@dataclass(frozen=True)
class OldSide:
    """The result of looking for an old side.

    Attributes:
        implementation: The old side, loaded; or ``None`` if there is nothing to compare with.
        lack: What the revision lacks, such as ``adapter.py is not in main``.
        borrowed: Whether it runs the revision's modules through the work tree's adapter.
    """

    implementation: TimedImplementation | None
    lack: str | None = None
    borrowed: bool = False


def at_revision(
    name: str,
    new: TimedImplementation,
    against: str | Program | None,
    make: Maker,
    stack: contextlib.ExitStack,
) -> OldSide:
    """The old side of `new`. Raises `InputError` if the revision has one that cannot be loaded.

    Args:
        name: The revision.
        new: The new side, loaded.
        against: What the old side was called, if the user has said. Then it must be there.
        make: Builds the old side.
        stack: Closes its process and deletes its files on exit.
    """
    if isinstance(against, Program) or isinstance(new.target, Program):
        raise InputError(
            "--against-rev cannot build a program; build the old one yourself and give "
            "--against 'OLD {case} {result}'"
        )
    folder = stack.enter_context(scratch_directory())
    source = new.call(revision.source_file, new.target)
    redirect = revision.check_out(name, source, Path(folder))
    search = _Search(redirect, make, stack)
    if against is not None:
        return search.existing(against)
    added = revision.added_file(source, redirect)
    if added is None:
        return search.existing(new.target, source)
    return search.of_added_file(new.target, added)


@dataclass(frozen=True)
class _Search:
    redirect: Redirect
    make: Maker
    stack: contextlib.ExitStack

    def existing(self, spec: str, source: str | None = None) -> OldSide:
        """The old side from a file that the revision has.

        Args:
            spec: Its name.
            source: That file's place in the work tree, if the function may have been added to it since.
        """
        old = self._old_side(spec, revision.old_spec(spec, self.redirect))
        try:
            old.load()
        except InputError as error:
            file = self.redirect.moved(source) if source else None
            if file is None or not _lacks_the_function(str(old.target), module_file(file), error):
                raise InputError(f"--against-rev {self.redirect.revision}: {self._told(error)}") from None
            old.close()
            home, _, function = spec.rpartition(":")
            return OldSide(None, f"{home} has no function {function!r} in {self.redirect.revision}")
        return OldSide(old)

    def of_added_file(self, spec: str, added: Path) -> OldSide:
        """The old side for a file `added` since the revision.

        That is the file under its earlier name if it was renamed, and otherwise the new file on the old
        modules.
        """
        lack = f"{added.as_posix()} is not in {self.redirect.revision}"
        function = spec.rpartition(":")[2] if ":" in spec else "run"
        earlier = revision.earlier_name(added, self.redirect)
        if earlier is not None:
            gone = self.redirect.tree / earlier
            return self.existing(f"{_as_typed(gone)}:{function}", str(gone))
        try:
            (self.redirect.copy / added).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.redirect.tree / added, self.redirect.copy / added)
        except OSError as error:
            raise InputError(f"--against-rev: {lack}, and cannot be copied there: {error.strerror}") from None
        old = self._old_side(spec, revision.old_spec(spec, self.redirect), borrowed=added)
        try:
            old.load()
        except InputError as error:
            old.close()
            return OldSide(None, f"{lack}, and does not run on that revision's code: {self._told(error)}")
        return OldSide(old, lack, borrowed=True)

    def _old_side(self, spec: str, old_spec: str, borrowed: Path | None = None) -> TimedImplementation:
        redirect = replace(self.redirect, borrowed=borrowed)
        old = self.make(f"{spec} at {redirect.revision}", old_spec, redirect)
        self.stack.callback(old.close)
        return old

    def _told(self, error: InputError) -> str:
        return self.redirect.without_the_copy(str(error))


def _as_typed(file: Path) -> str:
    """From the current folder, if it is in there."""
    here = Path.cwd().resolve()
    return str(file.relative_to(here) if file.is_relative_to(here) else file)


def _lacks_the_function(spec: str, file: Path | None, error: InputError) -> bool:
    """Whether the old module was imported, and does not even try to define the function.

    One that defines it only if an import succeeds, say, has the function and is broken.
    """
    home, _, function = spec.rpartition(":")
    if not str(error).startswith(f"{spec}: {home} has no function "):
        return False
    if file is None or file.suffix != ".py":
        return False
    names = symtable.symtable(decode_source(file.read_bytes()), str(file), "exec")
    return function not in names.get_identifiers()
