"""The kernels and whole cases of each SRIF, on pytest-benchmark: ``make bench``, or ``pytest benchmarks``.

Each is called once before it is timed, which compiles it and lets its answer be checked. The sizes that take
the scalar loops of appendix-b longest are marked slow.
"""

import copy
import functools

import numpy as np
import pytest

from srifcheck.cases import library
from srifcheck.cases.synthetic import synthetic_case
from srifcheck.implementations import appendix_b, numpy, tuned
from srifcheck.implementations.appendix_b import driver, smoother, solutions

STEPS = {"numpy": numpy, "tuned": tuned}
MODULES = STEPS | {"appendix-b": appendix_b}
UPDATES = [(6, 1), (18, 2), (18, 100), (60, 10), (150, 1), (150, 3000), (500, 1), (500, 3000)]
MODELS = [(1, 5, 0), (3, 6, 9), (6, 12, 42), (10, 20, 470)]


def each(sizes, is_slow):
    params = [
        pytest.param(
            name,
            size,
            id=f"{name}-{size if isinstance(size, str) else 'x'.join(map(str, size))}",
            marks=[pytest.mark.slow] if name == "appendix-b" and is_slow(size) else [],
        )
        for size in sizes
        for name in MODULES
    ]
    return pytest.mark.parametrize(("name", "size"), params)


def prior(case):
    return numpy.InformationArray.from_rows(case.parameters, case.R0, case.z0)


def model(size):
    n_p, n_x, n_y = size
    return synthetic_case(1, n_p=n_p, n_x=n_x, n_y=n_y, rows=(0, 0), dynamics="epoch-state", prior="dense")


def mapped(steps, info, case):
    return steps.epoch_state_time_update(info, case.M[0], case.Vp[0], case.Rw[0], case.zw[0])


def loop_arrays(case):
    """The S and Ry of appendix-b that hold the prior. NumPy makes them, as the loops would take minutes."""
    rows, q = prior(case).rows, case.q
    return rows[:q].T.tolist(), [float(v) for j in range(case.n_y + 1) for v in rows[q : q + j + 1, q + j]]


def in_place(benchmark, kernel, *arrays):
    """Time a kernel that overwrites its arrays, on fresh copies. Return the arrays of one call."""
    kernel(*(result := copy.deepcopy(arrays)))
    benchmark.pedantic(kernel, setup=lambda: (copy.deepcopy(arrays), {}), rounds=3)
    return result


def timed(benchmark, kernel, *arguments):
    result = kernel(*arguments)
    benchmark(kernel, *arguments)
    return result


@each(UPDATES, lambda size: size[0] ** 2 * size[1] > 1e6)
def test_measurement_update(benchmark, name, size):
    benchmark.group = f"measurement update, {size[0]} parameters, {size[1]} rows"
    case = synthetic_case(1, n_x=6, n_y=size[0] - 6, rows=size[1:], dynamics="constant", prior="dense")
    A, z = case.A, case.z
    if name in STEPS:
        first = timed(benchmark, STEPS[name].measurement_update, prior(case), A, z).R[0, 0]
    else:
        S, _ = in_place(benchmark, lambda S, Ry: driver.add_rows(S, Ry, case.q, A, z), *loop_arrays(case))
        first = S[0][0]
    assert abs(first) == pytest.approx(np.linalg.norm([*case.R0[:, 0], *A[:, 0]]))


@each(MODELS, lambda _: False)
def test_time_update(benchmark, name, size):
    benchmark.group = f"time update, p, x, y = {size}"
    case = model(size)
    if name in STEPS:
        R = timed(benchmark, mapped, STEPS[name], prior(case), case)[0].R
    else:
        (S,) = in_place(benchmark, lambda S: driver.map_forward(case, S, 0), loop_arrays(case)[0])
        R = np.transpose(S)[: case.q]
    expected = mapped(numpy, prior(case), case)[0].R
    assert np.linalg.norm(R[:, : case.q]) == pytest.approx(np.linalg.norm(expected[:, : case.q]))


@each(MODELS, lambda _: False)
def test_smoothing_step(benchmark, name, size):
    benchmark.group = f"smoothing step, p, x, y = {size}"
    case = model(size)
    if name in STEPS:
        later, step = mapped(STEPS[name], prior(case), case)
        found = timed(benchmark, STEPS[name].smoothing_step, numpy.solve(later, case.n_y), step)
        estimate = found.computed_estimate
    else:
        S, Ry = loop_arrays(case)
        kernel = functools.partial(smoother.smoothing_step, stored=driver.map_forward(case, S, 0))
        driver.add_rows(S, Ry, case.q, case.A, case.z)
        estimate = in_place(benchmark, kernel, solutions.computed_solution(S, case.q))[0].Xc
    # With no data after it, smoothing gives the prior back.
    np.testing.assert_allclose(estimate, numpy.solve(prior(case), case.n_y).computed_estimate, atol=1e-10)


@each(["mars-approach", "deep-space-cruise", "gravity-field"], lambda name: name != "mars-approach")
def test_whole_case(benchmark, name, size):
    benchmark.group = size
    case = library.load(size)
    found, expected = timed(benchmark, MODULES[name].run, case), numpy.run(case)
    np.testing.assert_allclose(found["residual_sum"][-1], expected["residual_sum"][-1], rtol=1e-6)
