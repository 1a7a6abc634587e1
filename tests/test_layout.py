"""Imports run one way."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "cases": {"cases"},
    "reference": {"cases", "reference"},
    "implementations": {"cases", "implementations"},
    "harness": {"cases", "reference", "implementations", "harness"},
}


def imported(path):
    package = ".".join(["srifcheck", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def own_imports(folder):
    names = {name for path in (ROOT / folder).rglob("*.py") for name in imported(path)}
    return {name.removeprefix("srifcheck.") for name in names if name.startswith("srifcheck.")}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(folder):
    assert {name.split(".")[0] for name in own_imports(folder)} == MAY_IMPORT[folder]


def test_the_reference_takes_no_rounded_arithmetic_from_the_cases():
    source = "".join(path.read_text() for path in (ROOT / "reference").glob("*.py"))
    assert not [
        word for word in ("information_form", "covariance_form", "whitened(", "factors.") if word in source
    ]


def test_every_package_is_installed():
    import tomllib

    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [path.parent for folder in MAY_IMPORT for path in (ROOT / folder).rglob("__init__.py")]
    assert sorted(listed) == sorted(".".join(["srifcheck", *path.relative_to(ROOT).parts]) for path in found)
