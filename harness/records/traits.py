"""The features and the sizes of a case, in the words of a diagnosis."""

import numpy as np

from ...cases.case import Case
from ...cases.model.determinacy import determinacy_of
from ...cases.model.transitions import has_unbounded_noise
from ...reference.storage.size import correlated_rows, noise_inputs

SINGULAR_PRIOR = "a singular prior"
WHITE_NOISE = "white noise states (M = 0)"
NO_PRIOR_ON_ENTRY = "a state that enters with no prior"
_OF_FORMAT_2 = {
    "offset": "a known input (offset)",
    "exact": "something known exactly",
    "singular-transition": "a singular transition",
    "changing-states": "states that come and go",
    "full-Rw": "a full Rw",
    "actual-correlations": "actual correlations",
}


def features(case: Case) -> tuple[str, ...]:
    """The structures in `case` that a filter could get wrong, as phrases to follow "cases with"."""
    counts = np.bincount(case.epoch, minlength=case.n_epochs)
    steps = case.n_epochs > 1
    present = {
        "more than one epoch": steps,
        "epoch-state dynamics": steps and case.M is not None and case.n_p > 0,
        "general dynamics": steps and case.Phi is not None,
        "process noise": case.Rw is not None and case.Rw.size > 0,
        "a single epoch": not steps,
        "a constant state": steps and case.Rw is None,
        "no process noise": case.Rw is None or not case.Rw.size,
        "a singular Q": steps and 0 < noise_inputs(case) < case.q,
        "more noise inputs than states": steps and noise_inputs(case) > case.q,
        "a non-zero noise mean": case.zw is not None and case.zw.any(),
        WHITE_NOISE: case.M is not None and (case.M == 0).any(),
        "more than one noise state p": steps and case.M is not None and case.n_p > 1,
        "constant parameters y": case.n_y > 0,
        "correlated measurements": case.corr is not None and np.count_nonzero(case.corr) > len(case.corr),
        "an epoch without data": (counts == 0).any(),
        "a changing number of measurements": len(set(counts)) > 1,
        "more than one measurement in an epoch": counts.max() > 1,
        "one measurement at most in each epoch": counts.max() == 1,
        "more measurements than states in an epoch": counts.max() > case.n,
        "a prior": case.R0.any(),
        "no prior": not case.R0.any(),
        "a dense prior": np.count_nonzero(case.R0) > np.count_nonzero(np.diag(case.R0)),
        SINGULAR_PRIOR: not determinacy_of(case).predicted[0],
        "actual statistics": case.has_actual_statistics,
        NO_PRIOR_ON_ENTRY: has_unbounded_noise(case),
        "exact measurements": not case.sigma.all(),
        "a singular P0": case.sigma0 is not None,
    }
    present |= {phrase: name in case.features for name, phrase in _OF_FORMAT_2.items()}
    return tuple(name for name, has in present.items() if has)


def sizes(case: Case) -> dict[str, int]:
    """What a filter may have limited room for, by a phrase to follow a number."""
    counts = np.bincount(case.epoch, minlength=case.n_epochs)
    measured = np.flatnonzero([1, *counts, 1])
    return {
        "states": case.n,
        "noise inputs": noise_inputs(case),
        "noise states p": case.n_p if case.M is not None else 0,
        "constants y": case.n_y,
        "measurements in an epoch": int(counts.max()),
        "correlated measurements in an epoch": correlated_rows(case),
        "epochs": case.n_epochs,
        "epochs in a row without data": int(np.diff(measured).max()) - 1,
    }
