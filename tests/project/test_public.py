"""What programs may rely on is all still there. `fixtures/public.txt` may gain lines, but never lose one."""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import typer.main

from srifcheck.harness.cli import app

MODULES = [
    *("cases", "cases.files", "cases.library", "cases.strategies", "reference", "harness"),
    *("implementations.numpy", "implementations.tuned", "implementations.appendix_b"),
]


def arguments(name, function):
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        if parameter.name not in ("self", "cls") and parameter.name[0] != "_":
            yield f"{name}({where}: {parameter.name}{default})"


def members(name, thing):
    if not inspect.isclass(thing):
        yield from arguments(name, thing)
        return
    yield name
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    own_classes = [base for base in thing.__mro__ if base.__module__.startswith("srifcheck.")]
    for key in [*fields, *(key for base in own_classes for key in vars(base))]:
        if key[0] != "_":
            member = getattr(thing, key, None)
            yield from arguments(f"{name}.{key}", member) if inspect.isfunction(member) else [f"{name}.{key}"]


def options(words, command):
    yield words
    yield from (f"{words} {flag}" for option in command.params for flag in option.opts if flag[0] == "-")
    for name, child in getattr(command, "commands", {}).items():
        yield from options(f"{words} {name}", child)


def surface():
    yield from options("srifcheck", typer.main.get_command(app))
    for name in MODULES:
        module = importlib.import_module(f"srifcheck.{name}")
        for key in module.__all__:
            yield from members(f"{name}.{key}", getattr(module, key))


def without_idle_places(lines):
    """No caller can tell the place of ``**outputs``, which moves when a keyword is added before it."""
    return {re.sub(r"(Recorder\.\w+)\(\d+: outputs\)", r"\1(**outputs)", line) for line in lines}


def test_the_public_surface_is_the_recorded_one():
    recorded = (Path(__file__).parents[1] / "fixtures/public.txt").read_text().splitlines()
    assert without_idle_places(surface()) == without_idle_places(recorded)
