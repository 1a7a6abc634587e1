"""Short ways to ask for a verdict on a function, in this process."""

import functools

from srifcheck.cases import library
from srifcheck.harness import verify
from srifcheck.harness.verification import findings_of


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


def cost(case):
    return case.n**2 * (len(case.z) + case.n * case.n_epochs) + 1000 * case.n_epochs


@functools.cache
def cheapest_first():
    """The library's cases."""
    return sorted(map(library.load, library.names()), key=cost)


def small_cases():
    return [case for case in cheapest_first() if cost(case) < 50_000]


def claiming(algorithm, run):
    """The same function under another claim."""

    def claimed(case):
        return run(case)

    claimed.__name__ = claimed.__qualname__ = run.__name__
    claimed.algorithm = algorithm
    return claimed
