"""Imports run one way and in no circle, and an output's nature is read from the table of outputs."""

import ast
import graphlib
import tomllib
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import pytest

from srifcheck.cases.outputs import OUTPUTS
from srifcheck.reference.storage.cache import source_files as cache_sources

ROOT = Path(__file__).parents[2]
MAY_IMPORT = {
    "cases": {"cases"},
    "reference": {"cases", "reference"},
    "implementations": {"cases", "implementations"},
    "harness": {"cases", "reference", "implementations", "harness"},
}
# The parts of each folder, in the order that the data flows. A part imports none that is listed after it.
ROOMS = {
    "cases": [
        {"support"},
        {"linalg"},
        {"model"},
        {"forms"},
        {"keys"},
        {"case", "outputs"},
        {"files"},
        {"conversions"},
        {"recording"},
        {"synthetic"},
        {"sized"},
        {"library", "select", "strategies", "data"},
        {"orbits"},
        {"generators"},
        {"__init__"},
    ],
    "reference": [
        {"storage"},
        {"arithmetic"},
        {"batches"},
        {"measures"},
        {"srif"},
        {"solvers"},
        {"algorithms"},
        {"budget"},
        {"steps"},
        {"answer"},
        {"__init__"},
    ],
    "harness": [
        {"records"},
        {"starters"},
        {"running"},
        {"single_updates"},
        {"judging"},
        {"gate"},
        {"diagnosis"},
        {"reports"},
        {"bench", "algorithms"},
        {"verification", "hunt", "pytest_plugin"},
        {"cli"},
        {"__init__", "__main__"},
    ],
}
MOST_LOOSE_FILES = 12
OF_THE_SRIF = ("reference/srif/", "reference/algorithms/", "reference/budget/", "implementations/")
ROUNDED_FORMS = {"information_form", "covariance_form", "factor_form", "whitened", "factors", "roots"}


@cache
def sources():
    """The text of every source file, by its path from the root."""
    paths = [path for folder in MAY_IMPORT for path in sorted((ROOT / folder).rglob("*.py"))]
    return {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in paths}


@cache
def nodes(text):
    """Every node, so an import counts inside a function or under `TYPE_CHECKING` too."""
    return list(ast.walk(ast.parse(text)))


def imported_names(path, text):
    package = ".".join(["srifcheck", *path.split("/")[:-1]])
    for node in nodes(text):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def home_of(name, files):
    """The file that a dotted name comes from, if it is one of ours."""
    top, *parts = name.split(".")
    while top == "srifcheck" and parts:
        stem = "/".join(parts)
        for path in (f"{stem}.py", f"{stem}/__init__.py"):
            if path in files:
                return path
        parts.pop()
    return None


def imports(files):
    """For each file, the other files that it imports."""
    return {
        path: {home_of(name, files) for name in imported_names(path, text)} - {None, path}
        for path, text in files.items()
    }


def import_pairs(files):
    return [(path, target) for path, targets in imports(files).items() for target in sorted(targets)]


def folder_of(path):
    return path.split("/")[0]


def level_of(path):
    room = path.split("/")[1].removesuffix(".py")
    levels = [level for level, rooms in enumerate(ROOMS[folder_of(path)]) if room in rooms]
    assert levels, f"{folder_of(path)}/{room} needs a place in ROOMS"
    return levels[0]


def imports_against_the_folders(files):
    pairs = import_pairs(files)
    return [(path, target) for path, target in pairs if folder_of(target) not in MAY_IMPORT[folder_of(path)]]


def imports_against_the_rooms(files):
    pairs = [pair for pair in import_pairs(files) if folder_of(pair[0]) == folder_of(pair[1]) in ROOMS]
    return [(path, target) for path, target in pairs if level_of(target) > level_of(path)]


def srif_in_the_two_filter_solver(files):
    """python-flint's solver is the check on the SRIF's algebra, so not even its imports may lead there."""
    graph = imports(files)
    found = []
    for start in (path for path in files if path.startswith("reference/solvers/two_filter/")):
        reached = {start}
        while more := set().union(*(graph[path] for path in reached)) - reached:
            reached |= more
        found += [(start, path) for path in sorted(reached) if path.startswith(OF_THE_SRIF)]
    return found


def circle(files):
    try:
        graphlib.TopologicalSorter(imports(files)).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return []


def rounded_arithmetic_in_the_reference(files):
    """The forms round. The reference must start from the case's own numbers."""
    found = []
    for path, text in files.items():
        if folder_of(path) != "reference":
            continue
        names = [name for name in imported_names(path, text) if name.startswith("srifcheck.cases.")]
        words = {word for name in names for word in name.split(".")}
        for node in nodes(text):
            is_attribute = isinstance(node, ast.Attribute)
            if is_attribute and (node.attr.endswith("_form") or ast.unparse(node.value) == "forms"):
                words.add(node.attr)
        found += [(path, word) for word in sorted(words & ROUNDED_FORMS)]
    return found


def holds_words_of_an_output(node):
    """Whether a literal, or one in a tuple, is some words of an output's name, such as ``"smoothed_"``."""
    texts = [part.value for part in ast.walk(node) if isinstance(part, ast.Constant)]
    return any(f"_{str(text).strip('_')}_" in f"_{name}_" for text in texts for name in OUTPUTS)


def is_called_a_name(node):
    return ast.unparse(node).rpartition(".")[2] in ("name", "output")


def reads_a_spelling(node):
    match node:
        case ast.Call(ast.Attribute(_, "startswith" | "endswith" | "removeprefix" | "removesuffix"), [part]):
            return holds_words_of_an_output(part)
        case ast.Call(ast.Attribute(text, "split" | "rsplit" | "partition" | "rpartition"), [part, *_]):
            return is_called_a_name(text) and ast.unparse(part) == "'_'"
        case ast.Compare(ast.Constant() as part, [ast.In() | ast.NotIn()], [text]):
            return is_called_a_name(text) and holds_words_of_an_output(part)
    return False


def outputs_known_by_spelling(files):
    """The usual ways to take a name apart. A regular expression or a slice would get past this."""
    others = {path: text for path, text in files.items() if path != "cases/outputs.py"}
    return [
        (path, ast.unparse(node))
        for path, text in others.items()
        for node in nodes(text)
        if reads_a_spelling(node)
    ]


BREACHES = {
    imports_against_the_folders: [
        ("cases/files/new.py", "from ...reference import solve"),
        ("reference/deep/new.py", "import srifcheck.implementations.numpy"),
    ],
    imports_against_the_rooms: [
        ("harness/records/new.py", "from ..judging import known"),
        ("harness/starters/new.py", "from ..running import program"),
        ("harness/reports/new.py", "def late():\n    from .. import verify"),
        ("cases/model/new.py", "from ..keys import sizes"),
        ("reference/measures/new.py", "from ..budget import runs"),
    ],
    srif_in_the_two_filter_solver: [
        ("reference/solvers/two_filter/new.py", "from ...srif.model import Model"),
        ("reference/solvers/two_filter/new.py", "from .. import mpmath_srif"),
    ],
    circle: [
        ("cases/forms/__init__.py", "if TYPE_CHECKING:\n    from ..case import Case"),
        ("cases/support/errors.py", "def late():\n    from .. import library"),
    ],
    rounded_arithmetic_in_the_reference: [
        ("reference/deep/new.py", "form = case.factor_form()"),
        ("reference/deep/new.py", "from ...cases.linalg.factors import covariance_prior"),
        ("reference/new.py", "from ..cases import forms\nforms.whitened(case, 0)"),
    ],
    outputs_known_by_spelling: [
        ("harness/gate/new.py", "row.output.startswith('smoothed_')"),
        ("cases/new.py", "key.endswith(('sigma', 'covariance'))"),
        ("reference/new.py", "'actual' not in name"),
        ("reference/new.py", "name.rpartition('_')"),
    ],
}


@pytest.mark.parametrize("find", BREACHES)
def test_the_source_has_no(find):
    assert find(sources()) == []


@pytest.mark.parametrize(
    ("find", "path", "text"), [(find, *breach) for find, listed in BREACHES.items() for breach in listed]
)
def test_a_planted_breach_is_found(find, path, text):
    assert path in str(find(sources() | {path: text}))


@pytest.mark.parametrize("folder", [*MAY_IMPORT, "tests"])
def test_a_folder_has_few_loose_files(folder):
    assert len(list((ROOT / folder).glob("*.py"))) <= MOST_LOOSE_FILES


def test_the_cache_is_keyed_on_all_that_the_reference_imports():
    graph = imports(sources())
    reached = {path for path in graph if folder_of(path) == "reference"}
    while more := set().union(*(graph[path] for path in reached)) - reached:
        reached |= more
    hashed = {path.resolve().relative_to(ROOT.resolve()).as_posix() for path in cache_sources()}
    assert reached - hashed == {"cases/files/atomic.py"}  # It only writes the cache.


def test_every_file_of_the_starters_is_installed():
    package_data = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-data"]
    folder = ROOT / "harness/starters"
    patterns = ["*.py", *package_data["srifcheck.harness.starters"]]
    assert {path for pattern in patterns for path in folder.glob(pattern)} == set(folder.glob("*.*"))


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [path.parent for folder in MAY_IMPORT for path in (ROOT / folder).rglob("__init__.py")]
    assert sorted(listed) == sorted(".".join(["srifcheck", *path.relative_to(ROOT).parts]) for path in found)
