"""What decides how this machine rounds a budget's runs. The cache keeps each such way apart."""

import contextlib
import functools
import hashlib
import importlib
import importlib.util
import os
import platform
from collections.abc import Iterator
from importlib import metadata

import numpy as np
from threadpoolctl import ThreadpoolController, threadpool_info

from ...cases.support import floating_point

_SETTINGS = ("OPENBLAS_CORETYPE", "MKL_CBWR", "NUMBA_DISABLE_JIT")
_TRIAL_SIZES = (3, 7, 19)


@contextlib.contextmanager
def repeatable_rounding() -> Iterator[None]:
    """Round to nearest, with BLAS on one thread, whatever the calling program has set."""
    with floating_point.standard_modes(), _blas().limit(limits=1):
        yield


@functools.cache
def _blas() -> ThreadpoolController:
    importlib.import_module("scipy.linalg")  # It has a BLAS of its own.
    return ThreadpoolController().select(user_api="blas")


def way_of_rounding() -> str:
    """The same wherever `repeatable_rounding` gives the same bits."""
    with floating_point.standard_modes():
        return f"{_libraries()} {floating_point.is_standard()}"


@functools.cache
def _libraries() -> str:
    """Not every BLAS names its kernel, so a trial of its rounding is included."""
    packages = [name for name in ("numpy", "scipy", "numba") if importlib.util.find_spec(name)]
    kernels = {str(pool.get("architecture")) for pool in threadpool_info() if pool["user_api"] == "blas"}
    settings = [os.environ.get(name, "") for name in _SETTINGS]
    return repr([platform.machine(), *map(_version, packages), sorted(kernels), settings, _trial()])


def _version(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return package


def _trial() -> str:
    digest = hashlib.sha256()
    for size in _TRIAL_SIZES:
        for dtype in (np.float64, np.float32):
            A = np.random.default_rng(size).uniform(1, 2, (2, size, size)).astype(dtype)
            for result in (
                A @ A,
                np.linalg.qr(A)[1],
                np.linalg.inv(A),
                np.log(A),
                np.einsum("rij,rij->r", A, A),
            ):
                digest.update(result.tobytes())
    return digest.hexdigest()
