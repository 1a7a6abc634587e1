"""Find the function that an ``--impl`` argument names."""

import functools
import importlib
import importlib.util
import os
import sys
from pathlib import Path
from types import ModuleType

from ...cases.support.errors import InputError, suggestion
from ...implementations.builtin import builtin_modules
from ...reference.answer import METHODS, solve
from .outcome import Run, describe


@functools.cache
def load_implementation(spec: str) -> Run:
    """Load a built-in's name, ``package.module:function`` or ``path/file.py:function``."""
    if spec in METHODS:
        return lambda case: solve(case, spec).outputs
    builtins = builtin_modules()
    if spec in builtins:
        return importlib.import_module(builtins[spec]).run
    home, _, name = spec.rpartition(":")
    if not home or not name:
        if spec.endswith(".py"):
            raise InputError(f"{spec}: name the function too, as in {spec}:run")
        raise InputError(
            f"{spec}: no built-in implementation has this name{suggestion(spec, builtins) or '.'} Give "
            f"package.module:function, path/file.py:function or one of {', '.join(builtins)}"
        )
    is_file = home.lower().endswith(".py")
    if is_file and not os.path.isfile(home):
        raise InputError(f"{spec}: there is no file {home}")
    # Python takes bytecode as fresh if size and whole seconds match, which a quick edit can defeat.
    sys.dont_write_bytecode, before = True, sys.dont_write_bytecode
    try:
        module = _import_file(Path(home).resolve()) if is_file else _import_module(home)
    except (Exception, SystemExit) as error:
        raise InputError(f"{spec}: cannot be imported: {describe(error)}") from None
    finally:
        sys.dont_write_bytecode = before
    run = functools.reduce(lambda owner, part: getattr(owner, part, None), name.split("."), module)
    if not callable(run):
        raise InputError(f"{spec}: {home} has no function {name!r}{suggestion(name, dir(module))}")
    return run  # pyright: ignore[reportReturnType]


def _import_module(name: str) -> ModuleType:
    """As ``python -m`` would, looking in the current folder first."""
    sys.path.insert(0, os.getcwd())
    return importlib.import_module(name)


def _import_file(path: Path) -> ModuleType:
    """As part of its package if it is in one, and otherwise as a script that can import its neighbours."""
    root = path.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    sys.path.insert(0, str(root))
    name = ".".join(path.relative_to(root).with_suffix("").parts)
    loaded = sys.modules.get(name)
    if loaded is not None and getattr(loaded, "__file__", None) == str(path):
        return loaded
    while name in sys.modules or name in sys.stdlib_module_names:
        name += "_"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError("it is not a Python file")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
