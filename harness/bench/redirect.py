"""Make a worker import a repository's modules from a copy of an old revision, and prove that it did."""

import contextlib
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType

import psutil

from ...cases.support.errors import InputError

_OURS = __name__.partition(".")[0]


class NoOldCode(InputError):
    """The old side has run nothing of the revision's."""


@dataclass(frozen=True)
class Redirect:
    """An import finder that loads a repository's modules from a copy of an old revision.

    `copy` holds `revision` of the repository at `tree`, whose own top-level modules are `packages`.

    It goes before the other finders, asks them, and redirects any answer that lies in the work tree. So it
    works however a module is found: by the current folder, PYTHONPATH or any kind of editable install.

    `borrowed` is a file of the copy, by its path from the top, that was put there from the work tree.
    """

    revision: str
    tree: Path
    copy: Path
    packages: frozenset[str]
    borrowed: Path | None = None

    def install(self) -> None:
        if folder := self.moved(os.getcwd()):
            folder.mkdir(parents=True, exist_ok=True)
        sys.path[:] = self._search_path(sys.path)
        if inherited := os.environ.get("PYTHONPATH"):
            os.environ["PYTHONPATH"] = os.pathsep.join(self._search_path(inherited.split(os.pathsep)))
        os.chdir(folder or ".")
        sys.meta_path.insert(0, self)

    def moved(self, path: str | Path) -> Path | None:
        """Where a path in the work tree is in the copy; ``None`` for any other path."""
        real = Path(os.path.realpath(path))
        if real.is_relative_to(self.copy) or not real.is_relative_to(self.tree):
            return None
        prefixes = [Path(prefix).resolve() for prefix in (sys.prefix, sys.base_prefix)]
        interpreter = any(self.tree in prefix.parents and real.is_relative_to(prefix) for prefix in prefixes)
        inside = real.relative_to(self.tree)
        return None if interpreter or is_installed(inside) else self.copy / inside

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if _is_harness(name):
            return None
        others = (other for other in sys.meta_path if other is not self and hasattr(other, "find_spec"))
        spec = next(filter(None, (other.find_spec(name, path, target) for other in others)), None)
        if spec is None or not spec.has_location:
            return spec
        file = self.moved(spec.origin or "")
        if file is None:
            return spec
        if found := module_file(file):
            return spec_from_file_location(name, found)
        raise ModuleNotFoundError(f"{file.relative_to(self.copy)} is not in {self.revision}", name=name)

    def confirm(self) -> None:
        """Raise `InputError` unless the code that has run here was the old revision's."""
        refusal = f"--against-rev {self.revision}: the old side cannot be trusted, as"
        modules = {name: Path(os.path.realpath(file)) for name, file in _module_files()}
        for file in (*modules.values(), *_shared_libraries()):
            if self.moved(file):
                raise InputError(f"{refusal} it loaded {file} from the work tree")
        for name, file in modules.items():
            if name.partition(".")[0] in self.packages and is_installed(file.parent):
                raise InputError(
                    f"{refusal} it imports {name} from the installed copy {file}; "
                    "install the repository with pip install -e"
                )
        if not any(map(self._is_old_code, modules.values())):
            raise NoOldCode(f"{refusal} it imports nothing from the repository {self.tree}")

    def without_the_copy(self, message: str) -> str:
        """`message`, with each file of the copy named from the top of the repository."""
        return message.replace(f"{self.copy}{os.sep}", "")

    def _is_old_code(self, file: Path) -> bool:
        """Whether `file` is code of the old revision.

        A package around a borrowed file is always imported, so it counts only if it defines functions.
        """
        if not file.is_relative_to(self.copy):
            return False
        if self.borrowed is None:
            return True
        name = file.relative_to(self.copy)
        if name.name == "__init__.py" and name.parent in self.borrowed.parents and name != self.borrowed:
            return b"def " in file.read_bytes()
        return name != self.borrowed

    def _search_path(self, entries: Sequence[str]) -> list[str]:
        """The `entries` with work-tree folders redirected, so that modules since deleted are found too."""
        path = []
        for entry in entries:
            old = self.moved(entry)
            path.append(str(old) if old and old.exists() else entry)
        return path


def module_file(file: Path) -> Path | None:
    """`file` if it exists, or else the same module as a package, or the same package as a module."""
    stem = file.parent if file.name == "__init__.py" else file.with_name(file.name.partition(".")[0])
    candidates = (file, stem / "__init__.py", stem.with_name(f"{stem.name}.py"))
    return next(filter(Path.is_file, candidates), None)


def is_installed(path: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _is_harness(name: str) -> bool:
    """Whether a module is the harness's. Both sides share those, even in srifcheck's own repository."""
    parts = name.split(".")
    under_test = len(parts) > 2 and parts[1] == "implementations" and parts[2] != "builtin"
    return name in ("__main__", "__mp_main__") or (parts[0] == _OURS and not under_test)


def _module_files() -> Iterator[tuple[str, str]]:
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if isinstance(file, str) and os.path.isabs(file) and not _is_harness(name):
            yield name, file


def _shared_libraries() -> list[str]:
    """The shared libraries loaded in this process, by ctypes or otherwise, where the system lists them."""
    with contextlib.suppress(AttributeError, psutil.Error):
        paths = [region.path for region in psutil.Process().memory_maps()]
        return [path for path in paths if {".so", ".dll"} & set(Path(path).suffixes)]
    return []
