"""The linear regression files of NIST's Statistical Reference Datasets, read exactly."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.errors import InputError
from ..support.limits import MAX_STATES, check_shapes, check_size
from .paths import PathLike, naming, opened
from .text import decoded

_NUMBER = re.compile(r"[+-]?(\d{1,99}(\.\d{0,99})?|\.\d{1,99})([eE][+-]?\d{1,3})?", re.ASCII)
_TERM = re.compile(r"B(\d{1,9})(?:\*\(?(x\d{0,9})(?:\*\*(\d{1,9}))?\)?)?")


@dataclass(frozen=True)
class Regression:
    """``z = A b + e`` and its certified solution. Every number is the `Fraction` that the text spells."""

    name: str
    parameters: tuple[str, ...]
    A: NDArray[np.object_]
    z: NDArray[np.object_]
    estimates: NDArray[np.object_]
    deviations: NDArray[np.object_]
    residual_deviation: Fraction

    def rounded(self) -> dict[str, Any]:
        """The keys of a case, each exact entry rounded once."""
        try:
            arrays = {"A": self.A.astype(float), "z": self.z.astype(float)}
        except OverflowError:
            raise InputError("Data: a value, or a power of one, is too large for float64") from None
        description = f"The NIST StRD linear regression {self.name}."
        return arrays | {"parameters": list(self.parameters), "description": description}


@dataclass(frozen=True)
class _Term:
    """``B<index> * variable**power``."""

    index: int
    variable: str
    power: int


def read_nist(path: PathLike) -> Regression:
    """The linear regression in the file at `path`, which is as NIST publishes it."""
    with naming(path), opened(path) as file:
        text = decoded(file)
        _check_procedure(text)
        terms = _terms(_find(text, r"y *=(.*(?:\n *\+.*|(?<=\+)\n.*)*)", "model, 'y = ...'"))
        parameters = tuple(f"B{term.index}" for term in terms)
        estimates, deviations = _certified(text, parameters)
        residual = _find(text, r"Residual\s+Standard +Deviation +(\S+)", "residual standard deviation")
        name = _find(text, r"Dataset +Name: *(\S+)", "line 'Dataset Name:'")
        A, z = _data(text, terms)
        return Regression(name, parameters, A, z, estimates, deviations, _exact("Residual", residual))


def _matches(text: str, pattern: str) -> list[re.Match[str]]:
    """The matches that start a line. A space in `pattern` stands for any blank."""
    return list(re.finditer(f"^ *{pattern}".replace(" ", r"[^\S\n]"), text, re.MULTILINE))


def _find(text: str, pattern: str, what: str) -> str:
    if not (matches := _matches(text, pattern)):
        raise InputError(f"is truncated or not as NIST publishes it: it has no {what}")
    return matches[0][1]


def _exact(where: str, word: str) -> Fraction:
    if not _NUMBER.fullmatch(word):
        raise InputError(f"{where}: {word[:40]!r} is not a number")
    return Fraction(word)


def _check_procedure(text: str) -> None:
    if not _matches(text, "NIST/ITL +StRD"):
        raise InputError("a .dat file must be a NIST StRD linear regression, which starts 'NIST/ITL StRD'")
    procedure = " ".join(_find(text, "(?:Stat +Category|Procedure):(.*)", "line 'Procedure:'").split())
    if procedure.lower() != "linear least squares regression":
        raise InputError(f"Procedure: is {procedure[:60]!r}; only linear least squares regression is a case")


def _terms(model: str) -> list[_Term]:
    words = "".join(model.split()).removesuffix("+e").split("+")
    terms: list[_Term] = []
    for k, word in enumerate(words):
        if word == "..." and terms and k + 1 < len(words):
            terms += _elided(terms[-1], _term(words[k + 1]))
        else:
            terms.append(_term(word))
        check_size("Model: the number of terms", len(terms), MAX_STATES)
    return terms


def _term(word: str) -> _Term:
    if not (match := _TERM.fullmatch(word)):
        raise InputError(f"Model: the term {word[:40]!r} is not of the form B0, B1*x1 or B2*(x**2)")
    index, variable, power = match.groups()
    term = _Term(int(index), variable, int(power or 1)) if variable else _Term(int(index), "", 0)
    check_size("Model: an index or a power", max(term.index, term.power), MAX_STATES)
    return term


def _elided(before: _Term, after: _Term) -> list[_Term]:
    """The terms that ``...`` stands for: rising powers of one variable, or numbered variables."""
    between = range(before.index + 1, after.index)
    if before.variable == after.variable and after.power - before.power == after.index - before.index:
        return [_Term(i, after.variable, before.power + i - before.index) for i in between]
    if all(term == _Term(term.index, f"x{term.index}", 1) for term in (before, after)):
        return [_Term(i, f"x{i}", 1) for i in between]
    raise InputError(f"Model: cannot tell which terms lie between B{before.index} and B{after.index}")


def _certified(text: str, parameters: tuple[str, ...]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The table of estimates. The summary 'n Parameters (B0,...)' is not used: Longley's is wrong."""
    rows = _matches(text, r"(B\d+) +(\S+) +(\S+) *$")
    if tuple(row[1] for row in rows) != parameters:
        listed = ", ".join(row[1] for row in rows) or "none"
        raise InputError(f"Model: has {', '.join(parameters)}, but the certified parameters are {listed}")
    table = np.array([[_exact(row[1], row[2]), _exact(row[1], row[3])] for row in rows], dtype=object)
    return table[:, 0], table[:, 1]


def _data(text: str, terms: list[_Term]) -> tuple[NDArray[Any], NDArray[Any]]:
    count = int(_find(text, r"(\d{1,30}) +Observations", "number of observations"))
    check_shapes({"z": (count,), "A": (count, len(terms))})
    if not (headings := _matches(text, r"Data: +(y(?: +x\d*)+) *$")):
        raise InputError("is truncated or not as NIST publishes it: it has no heading 'Data: y x'")
    names = headings[0][1].split()
    start = headings[0].end()
    if unknown := sorted({term.variable for term in terms} - {"", *names}):
        raise InputError(f"Model: uses {unknown[0]}, but the columns of the data are {', '.join(names)}")
    lines = enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1)
    rows = [_row(place, line.split(), names) for place, line in lines if line.strip()]
    if len(rows) != count:
        cut = "; the file looks truncated" if len(rows) < count else ""
        raise InputError(f"Data: has {len(rows)} rows, but the header says {count} observations{cut}")
    A = [[row.get(term.variable, Fraction(1)) ** term.power for term in terms] for row in rows]
    return np.array(A, dtype=object), np.array([row["y"] for row in rows], dtype=object)


def _row(place: int, words: list[str], names: list[str]) -> dict[str, Fraction]:
    if len(words) != len(names):
        raise InputError(f"line {place}: has {len(words)} values, but the data have {len(names)} columns")
    return {name: _exact(f"line {place}", word) for name, word in zip(names, words, strict=True)}
