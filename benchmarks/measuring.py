"""What the benchmark scripts share: interleaved timing, and targets stated as ratios."""

import os
import statistics
import sys
import time

from srifcheck.harness.records.environment import environment


def medians(works, rounds):
    """The median seconds of each function. They take turns, and each turn begins with an untimed call."""
    samples = {name: [] for name in works}
    for _ in range(rounds):
        for name, work in works.items():
            work()
            samples[name].append(seconds(work))
    return {name: statistics.median(values) for name, values in samples.items()}


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def target(what, ratio, *, least=0.0, most=float("inf")):
    """Print a ratio beside its target, and return whether it is met."""
    met, bound = least <= ratio <= most, f"at least {least:g}" if least else f"at most {most:g}"
    print(f"{what}: {ratio:.3g} (target {bound}{'' if met else ', MISSED'})", flush=True)
    return met


def start_again_on_the_best_kernel():
    """`OPENBLAS_CORETYPE` can hold NumPy and the peers back. It is read as they load, so begin without it."""
    if os.environ.pop("OPENBLAS_CORETYPE", None) is not None:
        sys.stdout.flush()
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


def run_all(*benchmarks):
    """Each benchmark yields whether each of its targets is met. The exit status is 1 if any is missed."""
    start_again_on_the_best_kernel()
    met = [each for benchmark in benchmarks for each in benchmark()]
    print(", ".join(f"{name} {version}" for name, version in environment().items()))
    sys.exit(0 if all(met) else 1)
