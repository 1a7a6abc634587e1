"""Score the diagnosis on the faulty and the sound filters of the tests.

    python benchmarks/diagnosis.py

Each filter is verified on the whole library. It is then diagnosed from all of that run, from each tier alone
and from each case alone. It counts as wrong if anything said of it is false, else as right if its kind is
named, else as silent. For a sound filter, any diagnosis is wrong. A wrong one counts as hedged if it only
likens the filter to another algorithm, and warns that a bug would look the same.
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

OBSERVED = {"feature", "asymmetric", "indefinite", "thin", "unexplained"}
"""These state what was measured, and claim no cause."""
ALSO_TRUE = {"smoother": {"logic"}, "asymmetric": {"logic"}, "squared": {"algorithm"}}
IN_THE_SMOOTHER = {"float32-smoother-tape", "printed-eq-4-9-lower-sign"}
"""Filters of other kinds whose slip is in the smoother alone."""
SUBTRACT_SQUARES = {"sum-by-difference-of-norms", "sine-from-cosine"}
"""Unstable filters that do, in one place, what the normal equations do."""
WHOLE_LIBRARY = "the whole library"
GRADES = ("right", "silent", "hedged", "wrong")


def true_kinds(name, kind):
    """The kinds of diagnosis that are true of a filter."""
    if kind == "sound":
        return set()
    kinds = {kind, *OBSERVED, *ALSO_TRUE.get(kind, ())}
    if name in IN_THE_SMOOTHER:
        kinds.add("smoother")
    if name in SUBTRACT_SQUARES:
        kinds.add("algorithm")
    return kinds


def grade_of(name, kind, said):
    untrue = said.keys() - true_kinds(name, kind)
    if untrue == {"algorithm"} and "would look the same" in said["algorithm"]:
        return "hedged"
    if untrue:
        return "wrong"
    is_named = kind in said or (kind == "squared" and "algorithm" in said)
    return "right" if is_named else "silent"


def selections():
    """The title of a column of the table, and cases to diagnose from."""
    yield WHOLE_LIBRARY, library.names()
    for tier in library.TIERS:
        yield f"the {tier} tier", library.names(tier)
    for name in library.names():
        yield "each case alone", [name]


def kinds_said(findings, cases):
    rows = [row for row in findings.results if row.case in cases]
    diagnoses = diagnose(replace(findings, results=rows), rows[0].implementation)
    return {diagnosis.kind: diagnosis.text for diagnosis in diagnoses}


def score(runs):
    """Count the grades by selection, kind and grade, and print each miss.

    `runs` yields a filter's name, its kind and its findings.
    """
    counts = {title: Counter() for title, _ in selections()}
    for name, kind, findings in runs:
        for title, cases in selections():
            said = kinds_said(findings, set(cases))
            grade = grade_of(name, kind, said)
            counts[title][kind, grade] += 1
            missed = grade == "silent" and title == WHOLE_LIBRARY and kind != "sound"
            if grade == "wrong" or missed:
                where = cases[0] if len(cases) == 1 else title
                print(f"{grade}: {name} ({kind}) on {where}: {', '.join(sorted(said)) or 'nothing'}")
    return counts


def print_table(counts):
    print(f"\n| {' / '.join(GRADES)} | {' | '.join(counts)} |")
    print("|---" * (len(counts) + 1) + "|")
    for kind in dict.fromkeys(kind for kind, _ in counts[WHOLE_LIBRARY]):
        cells = [" / ".join(str(column[kind, grade]) for grade in GRADES) for column in counts.values()]
        print(f"| {kind} | {' | '.join(cells)} |")


def main():
    warnings.simplefilter("ignore")
    filters = FAULTY | {name: (run, "sound") for name, run in SOUND.items()}
    runs = ((name, kind, findings_of(verify(run, jobs=1))) for name, (run, kind) in filters.items())
    print_table(score(runs))


if __name__ == "__main__":
    main()
