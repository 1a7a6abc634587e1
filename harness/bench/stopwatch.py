"""The worker's side of a benchmark. A worker times one implementation, on one case at a time."""

import contextlib
import functools
import gc
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from threadpoolctl import threadpool_info, threadpool_limits

from ...cases.case import Case
from ...reference.storage.disk import NoRoom
from ..running.loading import load_implementation
from ..running.outcome import Broke, Outcome, Run, attempt, describe, outcome_of
from .memory import peak_memory

_WARM_UP_SECONDS = 0.02


class _Current:
    run: Run
    case: Case
    work: Callable[[], Any]
    returned: object


_current = _Current()


def configure() -> None:
    """Give one thread to libraries and programs that start later, and leave no bytecode in a work tree."""
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    sys.dont_write_bytecode = True


def load(target: str | Run) -> None:
    _current.run = load_implementation(target) if isinstance(target, str) else target


def begin(case: Case) -> tuple[Outcome, bool]:
    """Set up and make the first call, which may compile. Also say whether ``run.prepare`` was used."""
    prepare = getattr(_current.run, "prepare", None)

    def first_call(case: Case) -> Any:
        _current.work = functools.partial(_current.run, case) if prepare is None else prepare(case)
        if not callable(_current.work):
            raise Broke(f"run.prepare returned {type(_current.work).__name__}, not a function")
        return _current.work()

    _current.case = case
    _current.returned = None
    gc.unfreeze()
    outcome = attempt(first_call, case)
    return outcome, prepare is not None


def run_aside(case: Case) -> Outcome:
    """Run another case, untimed."""
    return attempt(_current.run, case)


def warm_up() -> tuple[float, int]:
    """The rough time of a call, and the most threads that any BLAS has once they are pinned."""
    threadpool_limits(1)
    threads = max((pool["num_threads"] for pool in threadpool_info()), default=1)
    # Collections stay on, as the implementation's garbage is its cost; the imported modules are not.
    gc.freeze()
    times = []
    deadline = time.perf_counter() + _WARM_UP_SECONDS
    while not times or time.perf_counter() < deadline:
        times.append(sample(1))
    return min(times), threads


def sample(calls: int) -> float:
    """The wall time of one call, as the mean of `calls` in a row."""
    work = _current.work
    with _guarded():
        start = time.perf_counter_ns()
        for _ in range(calls):
            _current.returned = None
            _current.returned = _evaluated(work())
        return max(time.perf_counter_ns() - start, 1) / calls / 1e9


def last_outcome() -> Outcome:
    """What the last timed call returned."""
    with _guarded():
        returned = _current.returned
        _current.returned = None
        return outcome_of(returned, _current.case)


def memory(quick: bool) -> int:
    with _guarded():
        return peak_memory(lambda: _evaluated(_current.work()), quick)


def _evaluated(returned: object) -> object:
    """The returned outputs, with a lazy mapping evaluated so that its work is timed."""
    return dict(returned) if type(returned) is not dict and isinstance(returned, Mapping) else returned


@contextlib.contextmanager
def _guarded() -> Iterator[None]:
    try:
        with contextlib.chdir("."):
            yield
    except NoRoom:
        raise
    except BaseException as error:
        raise Broke(f"on a repeated call: {describe(error)}") from None
