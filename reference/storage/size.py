"""Which cases are large: those for which time and memory must be spent with care."""

import numpy as np

from ...cases.case import Case

_MOST_STEP_WORK = 5_000_000
_MOST_ROW_WORK = 100_000_000
_MOST_EPOCHS = 5_000


def is_large(case: Case) -> bool:
    """Whether a budget with all its runs would take more than a few seconds."""
    step_work = case.n_epochs * case.n**3
    return step_work > _MOST_STEP_WORK or _row_work(case) > _MOST_ROW_WORK or case.n_epochs > _MOST_EPOCHS


def work_of(case: Case) -> int:
    """A rough operation count for a filter or a budget, with a fixed overhead for each row and epoch."""
    of_steps = case.n_epochs * max(case.n, noise_inputs(case)) ** 3
    return _row_work(case) + of_steps + 1000 * (len(case.z) + 10 * case.n_epochs)


def _row_work(case: Case) -> int:
    return len(case.z) * (case.n**2 + correlated_rows(case) ** 2)


def correlated_rows(case: Case) -> int:
    """The largest number of correlated rows in one epoch."""
    return 0 if case.corr is None else case.corr.shape[1]


def noise_inputs(case: Case) -> int:
    return 0 if case.Rw is None else case.Rw.shape[1]


def largest_array(case: Case) -> int:
    """The number of entries in the largest array that an SRIF factors."""
    most_rows = int(np.bincount(case.epoch).max(initial=0))
    of_measurements = (case.n + most_rows) * (case.n + 1)
    of_a_step = (case.n + noise_inputs(case) + 1) ** 2
    return max(of_measurements, of_a_step, correlated_rows(case) ** 2)
