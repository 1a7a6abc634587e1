"""Measure the speed gate's false alarms and its power, with the other of two cores kept busy.

    python benchmarks/gate.py [--runs 100] [--case NAME]

Each run is the whole command: a filter against itself, or a copy that is 10% slower against the original.
Two runs go at a time, so that each is the other's load.
The exit status is 1 if more than 1% of the former fail or fewer than 90% of the latter do.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from srifcheck.implementations.appendix_b import run

SLOWDOWN = 0.10


def slowed(case):
    """`run`, and then a busy wait for a tenth of the time that it took."""
    start = time.perf_counter()
    outputs = run(case)
    end = start + (1 + SLOWDOWN) * (time.perf_counter() - start)
    while time.perf_counter() < end:
        pass
    return outputs


def gate(function, case):
    """The gate's row for `function` against `run`, with the exit status and the seconds that it all took."""
    with tempfile.TemporaryDirectory() as folder:
        report, start = Path(folder, "gate.json"), time.perf_counter()
        options = ["--impl", f"{__file__}:{function}", "--against", f"{__file__}:run", "--case", case]
        command = [sys.executable, "-m", "srifcheck.harness", "bench", *options, "--json", report]
        done = subprocess.run(command, capture_output=True, text=True)
        rows = json.loads(report.read_text())["gates"] if report.exists() else []
    if not rows:
        sys.exit(f"the gate compared nothing:\n{done.stdout}{done.stderr}")
    return rows[0] | {"status": done.returncode, "seconds": time.perf_counter() - start}


def summarise(title, rows):
    """Print what the runs found, and return the fraction of them that failed."""
    failed, ratios = sum(row["status"] == 1 for row in rows), [row["ratio"] for row in rows]
    print(f"{title}: exit status 1 in {failed} of {len(rows)} runs")
    print(f"  decisions: {dict(Counter(row['decision'] for row in rows))}")
    print(f"  rounds: {dict(sorted(Counter(row['rounds'] for row in rows).items()))}")
    print(f"  ratio: median {statistics.median(ratios):.3f}, from {min(ratios):.3f} to {max(ratios):.3f}")
    print(f"  median time of a run: {statistics.median(row['seconds'] for row in rows):.1f} s")
    return failed / len(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=100, help="of each kind (default: %(default)s)")
    parser.add_argument("--case", default="epoch-state-plain", help="default: %(default)s")
    options = parser.parse_args()
    rows = {"run": [], "slowed": []}
    functions = list(rows) * options.runs
    with ThreadPoolExecutor(2) as pool:
        for function, row in zip(
            functions, pool.map(lambda f: gate(f, options.case), functions), strict=True
        ):
            rows[function].append(row)
            print(f"{function} {len(rows[function])}: {row['decision']}", file=sys.stderr)
    false_alarms = summarise("against itself", rows["run"])
    caught = summarise(f"{SLOWDOWN:.0%} slower", rows["slowed"])
    sys.exit(0 if false_alarms <= 0.01 and caught >= 0.9 else 1)


if __name__ == "__main__":
    main()
