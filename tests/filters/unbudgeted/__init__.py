"""Filters whose methods have no error budget, written from the literature and apart from the harness.

Read `method` first: it has what they share. `sigma_points`, `factored`, `smoothers`, `scan` and
`least_squares` hold the sound methods, none of which has a guard. `faults` plants a logic fault in each,
`guards` adds what acts only on hard problems, and `covariance_forms` has the ordinary covariance filters.

    SOUND_OWN, SOUND_OWN_SINGLE    name: run, in float64 and in float32
    FAULTY_OWN                     name: (run, the name of its sound twin)
    GUARDED                        name: (run, its twin without the guard)
    COVARIANCE_FORMS               name: run
"""

from .covariance_forms import COVARIANCE_FORMS
from .faults import FAULTY_OWN
from .guards import GUARDED
from .sound import SOUND_OWN, SOUND_OWN_SINGLE

__all__ = ["COVARIANCE_FORMS", "FAULTY_OWN", "GUARDED", "SOUND_OWN", "SOUND_OWN_SINGLE"]
