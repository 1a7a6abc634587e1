"""Implementations for the tests of ``bench``. Their differences in speed are gross."""

import ctypes
import itertools
import os
import time

import numpy as np

_calls = itertools.count()


def sound(case):
    """Least squares for each epoch of a case whose state is constant."""
    rows = np.column_stack([case.A, case.z]) / case.sigma[:, None]
    prior = np.column_stack([case.R0, case.z0])
    arrays = [np.linalg.qr(np.vstack([prior, rows[case.epoch <= j]]), "r") for j in range(case.n_epochs)]
    return {"estimate": np.array([np.linalg.solve(R[: case.n, :-1], R[: case.n, -1]) for R in arrays])}


def sleepy(case):
    time.sleep(0.01)
    return sound(case)


def wrong(case):
    return {"estimate": np.zeros((case.n_epochs, case.n))}


def right_only_once(case):
    return wrong(case) if next(_calls) else sound(case)


def lazy_after_once(case):
    return {} if next(_calls) else sound(case)


def raises_later(case):
    if next(_calls):
        raise ValueError("[red]stale\x1b[2J")
    return sound(case)


def crashes_on_x(case):
    return os._exit(3) if case.n_x else sound(case)


def hangs(case):
    time.sleep(1000)


def declines(case):
    raise NotImplementedError("not today")


def slow_to_start(case):
    if not next(_calls):
        time.sleep(1)
    return sound(case)


def slow_to_set_up(case):
    return _prepare(case)()


def _prepare(case):
    time.sleep(1)
    return lambda: sound(case)


slow_to_set_up.prepare = _prepare


def native_memory(case):
    libc = ctypes.CDLL(None)
    libc.malloc.restype = ctypes.c_void_p
    block = ctypes.c_void_p(libc.malloc(20_000_000))
    ctypes.memset(block, 1, 20_000_000)
    libc.free(block)
    return sound(case)
