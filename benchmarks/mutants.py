"""Measure the case library with faults that nobody chose: mechanical mutants of two sound filters.

    pip install -e '.[mutants]'
    python benchmarks/mutants.py

A seeded sample of each filter's mutants is judged by `verify` on the library. One that survives is run on
1000 random cases too. If it fails one of those, the library lacks a case. Every survivor is printed.
"""

# pyright: reportMissingImports=false
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import multiprocessing
import random
import signal
import sys
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from mutation import Target, functions_called, load_mutated, mutants_of

from srifcheck.cases import library
from srifcheck.cases.strategies import random_case
from srifcheck.harness import verify
from srifcheck.harness.running.outcome import attempt
from srifcheck.reference.storage.size import work_of

TARGETS = {
    "numpy": Target("srifcheck.implementations.numpy", "srifcheck.implementations.numpy", ("run",)),
    "UD": Target("filters", "filters.sound_reporting_factors", ("REPORTING_FACTORS", "ud-bierman")),
}
SAMPLE = 250
RANDOM_CASES = 1000
SECONDS_FOR_A_CALL = 30
FAILS, RAISES, RETURNS_LESS = "fails", "raises or hangs", "returns less"
SAME_BITS, WITHIN_BUDGET, MISSED = "same bits", "within the budget", "missed"
FATES = (FAILS, RAISES, RETURNS_LESS, SAME_BITS, WITHIN_BUDGET, MISSED)

LIBRARY = sorted(map(library.load, library.names()), key=work_of)
RANDOM = [random_case(seed, features="all" if seed % 2 else ()) for seed in range(RANDOM_CASES)]
ORIGINAL = {}
"""By case, the digest of the original filter's outcome and the names of its outputs."""
FAILED_ANYWAY = set()
"""The random cases and outputs that the original fails too. They say nothing of a mutant."""


def note_the_original(run):
    for case in (*LIBRARY, *RANDOM):
        outcome = attempt(run, case)
        ORIGINAL[case.name] = (outcome.digest(), set(outcome.outputs))


def with_time_limit(run):
    """A mutant that never ends raises instead."""

    def stop(*_):
        raise TimeoutError

    def limited(case):
        signal.alarm(SECONDS_FOR_A_CALL)
        try:
            return run(case)
        finally:
            signal.alarm(0)

    signal.signal(signal.SIGALRM, stop)
    vars(limited).update(vars(run))
    return limited


def changes(run, cases):
    """Yield a case and what became of it, wherever the outputs are not the original's bit for bit."""
    for case in cases:
        digest, names = ORIGINAL[case.name]
        outcome = attempt(run, case)
        if outcome.digest() == digest:
            continue
        failures = verify(run, case, jobs=1).failures
        verdicts = {row.verdict for row in failures if (row.case, row.output) not in FAILED_ANYWAY}
        if verdicts:
            yield case, FAILS if "fail" in verdicts else RAISES
        elif outcome.error is None and not outcome.outputs.keys() >= names:
            yield case, RETURNS_LESS
        else:
            yield case, WITHIN_BUDGET


def fate_of(job):
    """One of `FATES`, and the name of the case that shows it."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # LAPACK prints its complaints.
    run = with_time_limit(load_mutated(*job))
    found = {}
    for case, change in changes(run, LIBRARY):
        if change in (FAILS, RAISES):
            return change, case.name
        found.setdefault(change, case.name)
    for case, change in changes(run, RANDOM):
        if change in (FAILS, RAISES):
            return MISSED, case.name
        found.setdefault(change, case.name)
    fate = next((fate for fate in (RETURNS_LESS, WITHIN_BUDGET) if fate in found), SAME_BITS)
    return fate, found.get(fate, "")


def measure(target):
    """How many mutants there are, and the fates of the sample."""
    run = target.load()
    assert verify(run, jobs=1), "the original must pass the library"
    FAILED_ANYWAY.clear()
    FAILED_ANYWAY.update((row.case, row.output) for row in verify(run, RANDOM, jobs=1).failures)
    print(f"The original fails: {sorted(FAILED_ANYWAY)}", flush=True)
    called = functions_called(lambda: note_the_original(run))
    mutants = list(mutants_of(target, called))
    sample = random.Random(33_735).sample(mutants, SAMPLE)
    fates = Counter()
    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        results = pool.imap(fate_of, [(target, mutant) for mutant in sample])
        for mutant, (fate, case) in zip(sample, results, strict=True):
            fates[fate] += 1
            if fate not in (FAILS, RAISES):
                print(f"{fate} {case}: {mutant}", flush=True)
    return len(mutants), fates


def main():
    warnings.simplefilter("ignore")
    measured = {name: measure(target) for name, target in TARGETS.items()}
    print(f"\n| Filter | Mutants | Run | {' | '.join(fate.capitalize() for fate in FATES)} |")
    print("|---" * (len(FATES) + 3) + "|")
    for name, (total, fates) in measured.items():
        print(f"| {name} | {total} | {fates.total()} | {' | '.join(str(fates[fate]) for fate in FATES)} |")
    return 1 if any(fates[MISSED] for _, fates in measured.values()) else 0


if __name__ == "__main__":
    sys.exit(main())
