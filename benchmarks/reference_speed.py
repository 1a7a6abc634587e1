"""The fast reference against the mpmath one, and its growth with the length of the arc. Takes minutes.

python benchmarks/reference_speed.py
"""

import functools
from concurrent.futures import ProcessPoolExecutor

from measuring import megabytes, run_all, seconds, target

from srifcheck.cases import library
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.reference import solve


def against_mpmath():
    work = functools.partial(solve, library.load("gravity-field"), cache=False)
    fast, slow = min(seconds(work) for _ in range(3)), seconds(lambda: work("mpmath"))
    yield target("150 × 3000, speed over mpmath", slow / fast, least=50)
    print(f"  reference {fast:.3g} s, mpmath {slow:.3g} s")


def arc(epochs):
    """The seconds and megabytes for 18 states."""
    solve(synthetic_case(1), cache=False)
    case = synthetic_case(1, n_p=3, n_x=6, n_y=9, rows=(2,) * epochs, dynamics="epoch-state")
    times = []
    memory = megabytes(lambda: times.append(seconds(lambda: solve(case, cache=False))))
    return times[0], memory


def growth():
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        short, long = fresh.map(arc, (600, 6000))
    yield target("6000 epochs over 600, time", long[0] / short[0], most=12)
    yield target("6000 epochs over 600, peak memory", long[1] / short[1], most=12)
    print(f"  {short[0]:.3g} s and {short[1]:.0f} MB; {long[0]:.3g} s and {long[1]:.0f} MB")


if __name__ == "__main__":
    run_all(growth, against_mpmath)
