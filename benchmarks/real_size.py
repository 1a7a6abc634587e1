"""A verdict on `numpy` at real size: by the command, on one core, with an empty cache and under a 4 GB cap.

It needs the `fast` extra, 10 GB of disk and a quarter of an hour: python benchmarks/real_size.py
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from measuring import run_all, target
from reference_speed import general

CAP = 4 * 10**9
"""On the address space of each process, as by ``ulimit -v``."""


def resident_bytes(process):
    try:
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.Error:
        return 0


def verdict(arguments, jobs=1):
    """The seconds that `verify` takes to pass, and the most that all its processes hold together."""
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        process = psutil.Popen(
            [sys.executable, "-m", "srifcheck.harness", "verify", f"--jobs={jobs}", *arguments],
            env=os.environ | {"SRIFCHECK_CACHE": cache},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        peak = 0
        while process.poll() is None:
            peak = max(peak, resident_bytes(process))
            time.sleep(0.2)
        if process.returncode:
            sys.exit(f"{' '.join(arguments)}: no pass under the cap: status {process.returncode}")
        return time.perf_counter() - start, peak


def verdict_on_numpy(case):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.npz")
        np.savez(path, **case.arrays())
        return verdict(["--impl=numpy", f"--case={path}"])


def growth():
    for states, epochs in ((100, 2880), (20, 50_000)):
        short, _ = verdict_on_numpy(general(states, epochs // 10))
        long, peak = verdict_on_numpy(general(states, epochs))
        yield target(f"{states} × {epochs}, all processes' memory over the cap", peak / CAP, most=1)
        yield target(f"{states} × {epochs}, time over a tenth of the epochs", long / short, most=12)
        print(f"  {short:.0f} s; {long:.0f} s and {peak / 1e9:.1f} GB")


if __name__ == "__main__":
    run_all(growth)
