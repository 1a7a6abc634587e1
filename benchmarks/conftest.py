import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from srifcheck.harness.records.environment import environment


@pytest.fixture(autouse=True)
def one_thread(benchmark):
    with threadpool_limits(1):
        benchmark.extra_info["blas_threads"] = max(pool["num_threads"] for pool in threadpool_info())
        yield


def pytest_benchmark_update_machine_info(machine_info):
    machine_info["environment"] = environment()


def pytest_report_header():
    return f"BLAS: {environment()['blas']}, pinned to one thread"
