"""Score the diagnosis on the faulty and the sound filters of the tests.

    python benchmarks/diagnosis.py

Each filter is verified on the whole library. It is then diagnosed from all of that run, from each tier alone
and from each case alone. It counts as wrong if anything said of it is false, else as right if its kind is
named, else as silent. For a sound filter, any diagnosis is wrong.
"""

# pyright: reportMissingImports=false
import sys
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from filters.faulty import FAULTY
from filters.sound import SOUND

from srifcheck.cases import library
from srifcheck.harness import verify
from srifcheck.harness.diagnosis.causes import diagnose
from srifcheck.harness.verification import findings_of

OBSERVED = {"feature", "asymmetric", "indefinite"}
"""These state what was measured, and claim no cause."""
ALSO_TRUE = {"smoother": {"logic"}, "asymmetric": {"logic"}}
IN_THE_SMOOTHER = {"float32-smoother-tape", "printed-eq-4-9-lower-sign"}
"""Filters of other kinds whose slip is in the smoother alone."""


def grade(name, kind, said):
    true = {kind, *OBSERVED, *ALSO_TRUE.get(kind, ()), *(["smoother"] if name in IN_THE_SMOOTHER else [])}
    if said - (set() if kind == "sound" else true):
        return "wrong"
    return "right" if kind in said else "silent"


def selections():
    yield "the whole library", library.names()
    yield from ((f"the {tier} tier", library.names(tier)) for tier in library.TIERS)
    yield from (("each case alone", [name]) for name in library.names())


def said_of(report, cases):
    part = replace(report, results=[row for row in report.results if row.case in cases])
    return {diagnosis.kind for diagnosis in diagnose(part, report.results[0].implementation)}


def score(runs):
    """`runs` yields a filter's name, kind and report. Prints each miss, and a table."""
    grades = {title: Counter() for title, _ in selections()}
    for name, kind, report in runs:
        for title, cases in selections():
            said = said_of(report, set(cases))
            grades[title][kind, graded := grade(name, kind, said)] += 1
            if graded == "wrong" or (cases == library.names() and graded == "silent" and kind != "sound"):
                where = cases[0] if len(cases) == 1 else title
                print(f"{graded}: {name} ({kind}) on {where}: {', '.join(sorted(said)) or 'nothing'}")
    kinds = dict.fromkeys(kind for counts in grades.values() for kind, _ in counts)
    print(f"\n| right / silent / wrong | {' | '.join(grades)} |\n{'|---' * (len(grades) + 1)}|")
    for kind in kinds:
        cells = [" / ".join(str(c[kind, g]) for g in ("right", "silent", "wrong")) for c in grades.values()]
        print(f"| {kind} | {' | '.join(cells)} |")


def main():
    warnings.simplefilter("ignore")
    filters = FAULTY | {name: (run, "sound") for name, run in SOUND.items()}
    score((name, kind, findings_of(verify(run, jobs=1))) for name, (run, kind) in filters.items())


if __name__ == "__main__":
    main()
