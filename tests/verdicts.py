"""Short ways to ask for a verdict on a function, in this process."""

import functools
import json
from pathlib import Path

import pytest

from srifcheck.cases import library
from srifcheck.cases.strategies import random_case
from srifcheck.harness import verify
from srifcheck.harness.verification import findings_of
from srifcheck.reference.storage.size import work_of

EVIDENCE = [pytest.mark.slow, pytest.mark.evidence]
EXTENTS = ["sample", pytest.param("most", marks=EVIDENCE), pytest.param("all", marks=pytest.mark.slow)]
"""Of the library. The few largest cases cost more than all the others."""


def counts(quick, in_ci, in_full):
    """How many random cases `make test`, `make test-evidence` and `make test-slow` take."""
    return [quick, pytest.param(in_ci, marks=EVIDENCE), pytest.param(in_full, marks=pytest.mark.slow)]


def library_cases(extent, sample):
    """One of the `EXTENTS`. `sample` is a slice of the small cases."""
    if extent == "sample":
        return small_cases()[sample]
    return [case for case in cheapest_first() if extent == "all" or work_of(case) < 3e6]


def findings(run, cases, **options):
    """What the reports, the gate and the diagnosis are made from."""
    return findings_of(verify(run, cases, jobs=1, **options))


def rows_of(run, cases):
    return verify(run, cases, jobs=1).results


def with_verdict(verdict, rows):
    return {row.output for row in rows if row.verdict == verdict}


def assert_sound(run, cases):
    """Something passes, and nothing fails or raises."""
    report = verify(run, cases, jobs=1)
    assert report.passed, "\n".join(str(report).splitlines()[-60:])
    return report.results


@functools.cache
def cheapest_first():
    """The library's cases."""
    return sorted(map(library.load, library.names()), key=work_of)


@functools.cache
def random_cases(count, features=()):
    """Those of the first seeds. They are shared, since a case keeps its forms and its structure."""
    return tuple(random_case(seed, features=features) for seed in range(count))


def small_cases():
    return [case for case in cheapest_first() if work_of(case) < 450_000]


def core_cases():
    """A third of the small cases, for tests that run many filters on each: those that were released first."""
    released = json.loads((Path(__file__).parent / "fixtures" / "checksums.json").read_text())
    return [case for case in small_cases() if case.name in released]


def claiming(algorithm, run):
    """The same function under another claim."""

    def claimed(case):
        return run(case)

    claimed.__name__ = claimed.__qualname__ = run.__name__
    claimed.algorithm = algorithm
    return claimed
