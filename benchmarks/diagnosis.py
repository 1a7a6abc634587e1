"""Score the diagnosis on the faulty and the sound filters of the tests.

    python benchmarks/diagnosis.py

Each filter is verified on the whole library. It is then diagnosed from all of that run, and from each tier
alone. It counts as wrong if anything said of it is false, else as right if its kind is named, else as silent.
For a sound filter, any diagnosis is wrong. A wrong one counts as hedged if it warns that the true cause would
look the same.
"""

# pyright: reportMissingImports=false
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import multiprocessing
import sys
import tempfile
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from filters.faulty import FAULTY, INVERTS_PHI, PROBES
from filters.sound import SOUND

from srifcheck.cases import library
from srifcheck.harness import verify
from srifcheck.harness.diagnosis.causes import diagnose
from srifcheck.harness.verification import findings_of

OBSERVED = {"feature", "asymmetric", "indefinite", "thin", "unexplained"}
"""These state what was measured, and claim no cause."""
NOISY = {"squared", "unstable", "single"}
"""Kinds of fault that round more than they should. The error of any other is systematic."""
ALSO_TRUE = {"smoother": {"logic"}, "asymmetric": {"logic"}, "size": {"logic"}}
NAMED_AS = {"squared": {"algorithm"}, "guard": {"logic", "cutoff", "systematic"}, "unstable": {"noise"}}
"""A guard, and algebra that is unstable, have no kind of their own."""
IN_THE_SMOOTHER = {"float32-smoother-tape", "printed-eq-4-9-lower-sign", "tape-ring", "kalman-history-full"}
"""Filters of other kinds whose slip is in the smoother alone."""
SUBTRACT_SQUARES = {"sum-by-difference-of-norms", "sine-from-cosine"}
"""Unstable filters that do, in one place, what the normal equations do."""
AT_SIZE_ALONE = {"kalman-reset-after-gap", "kalman-update-needs-determinant"}
"""Filters of other kinds that go wrong only after many epochs without data, or with many rows."""
HEDGES = ("would look the same", "would do the same")
WHOLE_LIBRARY = "the whole library"
GRADES = ("right", "silent", "hedged", "wrong")


def true_kinds(name, kind):
    """The kinds of diagnosis that are true of a filter."""
    if kind == "sound":
        return set()
    kinds = {kind, *OBSERVED, *ALSO_TRUE.get(kind, ()), *NAMED_AS.get(kind, ())}
    kinds.add("noise" if kind in NOISY else "systematic")
    if name in IN_THE_SMOOTHER:
        kinds.add("smoother")
    if name in SUBTRACT_SQUARES:
        kinds.add("algorithm")
    if name in AT_SIZE_ALONE:
        kinds.add("size")
    return kinds


def grade_of(name, kind, said):
    untrue = [text for each, text in said.items() if each not in true_kinds(name, kind)]
    if untrue:
        is_hedged = all(any(hedge in text for hedge in HEDGES) for text in untrue)
        return "hedged" if is_hedged else "wrong"
    return "right" if said.keys() & {kind, *NAMED_AS.get(kind, ())} else "silent"


def selections():
    """By the title of a column of the table, the cases to diagnose from."""
    of_tiers = {f"the {tier} tier": library.names(tier) for tier in library.TIERS}
    return {WHOLE_LIBRARY: library.names()} | of_tiers


def findings_on_the_library(name):
    """A filter that keeps state is named by a file, as in a command, so that it can be tried afresh."""
    warnings.simplefilter("ignore")
    if name in SOUND:
        smoother = "+information" if name == "information-smoother" else ""
        return findings_of(verify(SOUND[name], jobs=1, algorithm=INVERTS_PHI + smoother))
    if name in FAULTY:
        return findings_of(verify(FAULTY[name].run, jobs=1))
    if PROBES[name].kind != "state":
        return findings_of(verify(PROBES[name].make(), jobs=1))
    with tempfile.TemporaryDirectory() as folder:
        adapter = Path(folder, "adapter.py")
        adapter.write_text(f"from filters.faulty import PROBES\nrun = PROBES[{name!r}].make()\n")
        return findings_of(verify(f"{adapter}:run", jobs=1))


def what_is_said(name):
    """For each of the `selections`, the text of each kind of diagnosis."""
    findings = findings_on_the_library(name)
    said = {}
    for title, cases in selections().items():
        rows = [row for row in findings.results if row.case in cases]
        diagnoses = diagnose(replace(findings, results=rows), rows[0].implementation)
        said[title] = {diagnosis.kind: diagnosis.text for diagnosis in diagnoses}
    return said


def score(kinds):
    """Count the grades by selection, kind and grade, and print each miss. `kinds` is by filter."""
    counts = {title: Counter() for title in selections()}
    with multiprocessing.Pool() as pool:
        for (name, kind), by_title in zip(kinds.items(), pool.imap(what_is_said, kinds), strict=True):
            for title, said in by_title.items():
                grade = grade_of(name, kind, said)
                counts[title][kind, grade] += 1
                if grade == "wrong" or (grade != "right" and title == WHOLE_LIBRARY and kind != "sound"):
                    print(f"{grade}: {name} ({kind}) on {title}: {', '.join(said) or 'nothing'}", flush=True)
    return counts


def print_table(counts):
    print(f"\n| {' / '.join(GRADES)} | {' | '.join(counts)} |")
    print("|---" * (len(counts) + 1) + "|")
    for kind in dict.fromkeys(kind for kind, _ in counts[WHOLE_LIBRARY]):
        cells = [" / ".join(str(column[kind, grade]) for grade in GRADES) for column in counts.values()]
        print(f"| {kind} | {' | '.join(cells)} |")


def main():
    print_table(score({name: probe.kind for name, probe in PROBES.items()}))
    print_table(score({name: fault.kind for name, fault in FAULTY.items()} | dict.fromkeys(SOUND, "sound")))


if __name__ == "__main__":
    main()
