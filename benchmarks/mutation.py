"""List the mutants that Cosmic Ray makes of a filter, and load one in place of the original."""

# pyright: reportMissingImports=false
import ast
import importlib
import importlib.machinery
import importlib.util
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

_CANNOT_RUN = re.compile(
    r"ReplaceBinaryOperator_\w+_(FloorDiv|Mod|Pow|RShift|LShift|BitXor)$"
    r"|ReplaceBinaryOperator_(Add|Sub|Mul|Div|Pow)_Bit|ReplaceBinaryOperator_Bit\w+_(Add|Sub|Mul|Div)"
    r"|ReplaceComparisonOperator_(?!Is)\w+_Is|ReplaceUnaryOperator_USub_(Not|Invert)|RemoveDecorator|NoOp"
)
"""Operators that mostly raise a TypeError, or that nobody writes by mistake. They would flatter the score."""


@dataclass(frozen=True)
class Target:
    """A filter: the `package` whose code is mutated, and the `module` and `path` of its `run` function."""

    package: str
    module: str
    path: tuple[str, ...]

    def load(self):
        attribute, *keys = self.path
        found = getattr(importlib.import_module(self.module), attribute)
        for key in keys:
            found = found[key]
        return found

    def modules(self):
        """By name, those of the package that have been imported."""
        return {name: module for name, module in sys.modules.items() if name.startswith(self.package)}


@dataclass(frozen=True)
class Mutant:
    """The `occurrence` of an `operator` in a `module`, which is at that `line` of that `file`."""

    module: str
    file: Path
    line: int
    operator: str
    occurrence: int

    def source(self):
        operator = plugins.get_operator(self.operator)()
        return mutate_code(self.file.read_text(encoding="utf-8"), operator, self.occurrence)

    def __str__(self):
        before = self.file.read_text(encoding="utf-8").splitlines()[self.line - 1]
        after = self.source().splitlines()[self.line - 1]
        return f"{self.file.name}:{self.line}\n    - {before.strip()}\n    + {after.strip()}"


def functions_called(work):
    """The file and first line of each function that ``work()`` calls."""
    called = set()

    def note(frame, *_):
        called.add((frame.f_code.co_filename, frame.f_code.co_firstlineno))

    sys.settrace(note)
    try:
        work()
    finally:
        sys.settrace(None)
    return called


def mutants_of(target, called):
    """Every mutant in the bodies of the functions that are `called`, whether or not its line is reached."""
    classes = {name: plugins.get_operator(name) for name in sorted(plugins.operator_names())}
    operators = {
        name: cls() for name, cls in classes.items() if not cls.arguments() and not _CANNOT_RUN.search(name)
    }
    for module_name, module in sorted(target.modules().items()):
        if module.__file__ is None:
            continue
        file = Path(module.__file__)
        source = file.read_text(encoding="utf-8")
        lines = _lines_of_bodies(source, {line for path, line in called if path == module.__file__})
        nodes = list(ast_nodes(get_ast(source)))
        for name, operator in operators.items():
            starts = [start for node in nodes for start, _ in operator.mutation_positions(node)]
            for occurrence, (line, _) in enumerate(starts):
                if line in lines:
                    yield Mutant(module_name, file, line, name, occurrence)


def _lines_of_bodies(source, first_lines):
    lines = set()
    for node in ast.walk(ast.parse(source)):
        if not isinstance(node, ast.FunctionDef):
            continue
        if min(part.lineno for part in (node, *node.decorator_list)) in first_lines:
            lines.update(range(node.body[0].lineno, node.end_lineno + 1))
    return lines


def load_mutated(target, mutant):
    """The target's `run` with one mutation. This process cannot have the original again."""
    path = str(mutant.file)
    code = compile(mutant.source(), path, "exec")

    class Loader(importlib.machinery.SourceFileLoader):
        def get_code(self, fullname):
            return code

    class Finder:
        def find_spec(self, name, *_):
            if name != mutant.module:
                return None
            return importlib.util.spec_from_file_location(name, path, loader=Loader(name, path))

    for name in target.modules():
        del sys.modules[name]
    sys.meta_path.insert(0, Finder())
    return target.load()
