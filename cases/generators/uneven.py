"""Small problems in which the sizes of the terms change from step to step, and the units mislead.

A time update must choose what to solve for, and in which order. Here a choice that goes by position, or by
size in the units given, is a bad one at some step.
"""

import numpy as np

from ..case import Case
from ..synthetic import Prior, rescaled
from ..synthetic import features as add
from .problems import problem
from .recipe import single


def _uneven(seed: int, prior: Prior, n_w: int, first_rows: int = 1) -> Case:
    """Each noise input is by turns faint, loud or neither, and every third step all but forgets a state."""
    rng = np.random.default_rng(seed)
    rows = (first_rows, 2, 6, 1, 3, 0, 2, 3)
    case = problem(seed, "general", n_x=4, n_y=1, n_w=n_w, rows=rows, prior=prior)
    arrays = case.arrays()
    Phi = arrays["Phi"]
    for j in range(2, len(Phi), 3):
        Phi[j, rng.integers(case.q)] *= 2.0**-24
    Rw = arrays["Rw"] * 2.0 ** rng.choice([-16, 0, 16], arrays["Rw"].shape)
    return case.replace(Phi=Phi, Rw=Rw)


def _in_uneven_units(case: Case, seed: int) -> Case:
    """Those of the states, and those of the noise inputs."""
    rng = np.random.default_rng(seed)
    arrays = rescaled(case, states=rng.permutation([-40, -14, 0, 14, 40])).arrays()
    units = 2.0 ** rng.choice([-30, 0, 30], arrays["G"].shape[-1])
    return case.replace(**arrays | {"G": arrays["G"] * units, "Rw": arrays["Rw"] * units})


@single("conditioning")
def general_uneven_steps() -> Case:
    """Noise inputs are by turns faint and loud, some steps all but forget a state, and the units are mixed.

    Exposes a time update whose pivots are chosen badly, or once for all.
    """
    return _in_uneven_units(_uneven(113, "dense", n_w=4), 113)


@single("conditioning")
def general_uneven_steps_no_prior() -> Case:
    """The same kind of steps with no prior, so that at first there is no information to choose by.

    Exposes a choice of pivots that mishandles a state of which nothing is known.
    """
    return _in_uneven_units(_uneven(115, "none", n_w=4), 115)


@single("conditioning")
def general_uneven_steps_known_input() -> Case:
    """The same kind of steps with a known input.

    Exposes the same faults in code that is kept for steps with a feature.
    """
    return _in_uneven_units(add.with_offset(_uneven(116, "dense", n_w=2), 116), 116)


@single("conditioning")
def general_uneven_steps_cold_start() -> Case:
    """The same kind of steps with a known input and no prior, and no rows before the first step.

    Exposes the same faults where a step knows nothing at all of the state.
    """
    return _in_uneven_units(add.with_offset(_uneven(117, "none", n_w=2, first_rows=0), 117), 117)
