"""What a verdict on a long recorded run costs, by the command and with no cache, as ratios within one run.

It needs the `fast` extra, 10 GB of disk and half an hour: python benchmarks/long_run.py
"""

import statistics
import tempfile
from pathlib import Path

import inertial
from measuring import run_all, seconds, target
from real_size import CAP, verdict
from threadpoolctl import threadpool_limits

from srifcheck.cases.files.contents import read_case

ROUNDS = 3


def recorded(folder, n_epochs):
    """The case's file, and the arguments that judge a run of so many epochs."""
    case, result = (Path(folder, f"{kind}-{n_epochs}.npz") for kind in ("case", "result"))
    inertial.record(n_epochs).write(case, result)
    return case, [f"--case={case}", f"--result={result}", "--algorithm=kalman"]


def adapter_seconds(path):
    case = read_case(path)
    with threadpool_limits(1):
        return seconds(lambda: inertial.adapter()(case))


def ten_minutes_of_flight():
    with tempfile.TemporaryDirectory() as folder:
        _, of_a_minute = recorded(folder, 6000)
        case, arguments = recorded(folder, 60_000)
        verdict(of_a_minute)  # Compile, or load what was compiled.
        works = (
            lambda: adapter_seconds(case),
            lambda: verdict(of_a_minute)[0],
            lambda: verdict(arguments)[0],
            lambda: verdict(arguments, jobs=2)[0],
        )
        rounds = [[work() for work in works] for _ in range(ROUNDS)]
    adapter, short, long, on_two_cores = map(statistics.median, zip(*rounds, strict=True))
    yield target("60,000 epochs, the verdict over the README's adapter", long / adapter, most=25)
    yield target("60,000 epochs, time over a tenth of the epochs", long / short, most=12)
    yield target("60,000 epochs, the speed of two cores over one", long / on_two_cores, least=1)
    print(f"  adapter {adapter:.3g} s; verdict {long:.3g} s, and {on_two_cores:.3g} s on two cores")
    print(f"  6000 epochs {short:.3g} s")


def an_hour_of_flight():
    with tempfile.TemporaryDirectory() as folder:
        short, _ = verdict(recorded(folder, 36_000)[1])
        long, peak = verdict(recorded(folder, 360_000)[1])
    yield target("360,000 epochs, time over a tenth of the epochs", long / short, most=12)
    print(f"  {short:.0f} s; {long:.0f} s under a cap of {CAP / 1e9:g} GB, and {peak / 1e9:.1f} GB in all")


if __name__ == "__main__":
    run_all(ten_minutes_of_flight, an_hour_of_flight)
