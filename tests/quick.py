"""The pytest plugin behind `make test-quick`. It leaves the proofs, and what it sorts out, to `make test`.

A test that starts a process is stopped there and skipped. Such a test, and one that passes but takes long, is
left out of later runs until its file changes. pytest's cache keeps that list, and the true answers.
"""

import functools
import hashlib
import os
import sys
import time
from pathlib import Path

import pytest

MOST_CPU_SECONDS = 0.5
PROOFS = "test_proof*.py"
STARTS_A_PROCESS = {"subprocess.Popen", "os.system", "os.fork", "os.forkpty", "os.posix_spawn"}
LEFT_OUT = "quick/left-out"


def pytest_configure(config):
    os.environ.setdefault("SRIFCHECK_CACHE", str(config.cache.mkdir("answers")))
    sorter = Sorter(config)
    config.pluginmanager.register(sorter)
    sys.addaudithook(sorter.stop_at_a_process)


@functools.cache
def digest_of(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


class Sorter:
    """`left_out` has the digest of the file of each test that was sorted out."""

    def __init__(self, config):
        self.config = config
        self.left_out = config.cache.get(LEFT_OUT, {})
        self.is_in_a_test = False
        self.wanted_a_process = False
        self.seconds = 0.0

    def pytest_collection_modifyitems(self, items):
        self.config.hook.pytest_deselected(items=[item for item in items if not self.is_quick(item)])
        items[:] = filter(self.is_quick, items)
        for item in items:
            item.add_marker("fresh_workers")  # A fork would not be noticed.

    def is_quick(self, item):
        return not item.path.match(PROOFS) and self.left_out.get(item.nodeid) != digest_of(item.path)

    def stop_at_a_process(self, event, _):
        if event in STARTS_A_PROCESS and self.is_in_a_test and not _is_for_a_library(sys._getframe(1)):
            self.wanted_a_process = True
            pytest.skip()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self):
        self.is_in_a_test = True
        self.wanted_a_process = False
        return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self):
        start = time.process_time()
        try:
            return (yield)
        finally:
            self.seconds = time.process_time() - start

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item, call):
        report = yield
        if call.when == "teardown":
            self.is_in_a_test = False
            return report
        if self.wanted_a_process:  # Even if the code under test has caught the skip.
            report.outcome = "skipped"
            report.longrepr = (__file__, 1, "it starts a process, so `make test` runs it")
        took_long = call.when == "call" and report.passed and self.seconds > MOST_CPU_SECONDS
        if self.wanted_a_process or took_long:
            report.left_out_at = digest_of(item.path)  # A report reaches xdist's main process.
        return report

    def pytest_runtest_logreport(self, report):
        if hasattr(report, "left_out_at"):
            self.left_out[report.nodeid] = report.left_out_at

    def pytest_sessionfinish(self):
        if not hasattr(self.config, "workerinput"):
            self.config.cache.set(LEFT_OUT, self.left_out)


def _is_for_a_library(frame):
    """Some libraries ask a program for a version or for the fonts, once."""
    while frame.f_globals["__name__"].partition(".")[0] in sys.stdlib_module_names and frame.f_back:
        frame = frame.f_back
    is_ours = frame.f_globals["__name__"].startswith("srifcheck.")
    return not is_ours and "site-packages" in Path(frame.f_code.co_filename).parts
