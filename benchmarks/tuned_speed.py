"""The speed and memory of `tuned`, as ratios within one run on one thread.

It needs the `fast` and `peers` extras: python benchmarks/tuned_speed.py
"""

import functools
import importlib
import tracemalloc

import numpy as np
from measuring import medians, run_all, target
from threadpoolctl import threadpool_limits

from srifcheck.cases import library
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.implementations import tuned
from srifcheck.implementations.builtin import builtin_modules


def regression(n, m):
    rng = np.random.default_rng(1)
    info = tuned.InformationArray.from_covariance([f"b{i}" for i in range(n)], 0.0, np.eye(n))
    return info, rng.standard_normal((m, n)), rng.standard_normal(m)


def show(times):
    print("  " + ", ".join(f"{name} {time * 1e3:.3g} ms" for name, time in times.items()))


def tall_update():
    info, A, z = regression(150, 3000)
    stacked, data = np.vstack([info.rows, np.column_stack([A, z])]), np.column_stack([A, z])
    square = np.ones((151, 151))  # The product has 2 m n² flops, as the update has.
    works = {
        "tuned": lambda: tuned.measurement_update(info, A, z),
        "qr": lambda: np.linalg.qr(stacked, mode="r"),
        "matmul": lambda: data @ square,
    }
    times = medians(works, 100)
    yield target("150 × 3000 update, speed over numpy.linalg.qr", times["qr"] / times["tuned"], least=1.7)
    yield target(
        "150 × 3000 update, share of matrix-multiply speed", times["matmul"] / times["tuned"], least=0.65
    )
    show(times)


def cruise():
    case, peers = library.load("deep-space-cruise"), {}
    for name, module in builtin_modules().items():
        if ".peers." in module and name != "statsmodels":
            try:
                peers[name] = importlib.import_module(module).prepare(case)
                peers[name]()
            except (NotImplementedError, np.linalg.LinAlgError) as error:
                peers.pop(name, None)
                print(f"  {name} cannot run the cruise: {error}")
    ours = {"tuned": lambda: tuned.run(case, sensitivities=False)}
    statsmodels = importlib.import_module(builtin_modules()["statsmodels"]).prepare(case)
    times = medians(ours | {"tuned, every output": lambda: tuned.run(case), "statsmodels": statsmodels}, 200)
    yield target("cruise, speed over statsmodels", times["statsmodels"] / times["tuned"], least=4)
    show(times)
    times = medians(ours | peers, 5)
    yield target("cruise, speed over the next peer", min(map(times.get, peers)) / times["tuned"], least=1)
    show(times)


def growth():
    cases = [
        synthetic_case(1, n_p=3, n_x=6, n_y=9, rows=(2,) * epochs, dynamics="epoch-state")
        for epochs in (600, 6000)
    ]
    few, many = medians({case.n_epochs: functools.partial(tuned.run, case) for case in cases}, 50).values()
    yield target("6000 epochs over 600, time", many / few, most=12)
    works = {m: functools.partial(tuned.measurement_update, *regression(150, m)) for m in (3000, 30000)}
    few, many = medians(works, 50).values()
    yield target("30,000 rows over 3000, time", many / few, most=12)


def streaming():
    (info, A, z), peaks = regression(18, 1000), []
    tuned.measurement_update(info, A, z)
    tracemalloc.start()
    for block in range(1, 1001):
        info = tuned.measurement_update(info, A, z)
        if block in (10, 1000):
            peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    yield target("a million rows in blocks over ten thousand, peak memory", peaks[1] / peaks[0], most=1.1)
    print(f"  {peaks[1] / 1e3:.0f} kB")


if __name__ == "__main__":
    with threadpool_limits(1):
        run_all(tall_update, cruise, growth, streaming)
