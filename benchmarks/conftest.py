import os
import sys

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

# It can hold NumPy back. OpenBLAS reads it as it loads, so NumPy is imported only after this.
if os.environ.pop("OPENBLAS_CORETYPE", None) is not None and "numpy" in sys.modules:
    raise pytest.UsageError("unset OPENBLAS_CORETYPE: NumPy has been loaded, and may be held back by it")


def environment():
    from srifcheck.harness.records import environment

    return environment.environment()


@pytest.fixture(autouse=True)
def one_thread(benchmark):
    with threadpool_limits(1):
        benchmark.extra_info["blas_threads"] = max(pool["num_threads"] for pool in threadpool_info())
        yield


def pytest_benchmark_update_machine_info(machine_info):
    machine_info["environment"] = environment()


def pytest_report_header():
    return f"BLAS: {environment()['blas']}, pinned to one thread"
