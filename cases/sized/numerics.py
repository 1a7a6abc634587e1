"""The scaling tier at any size, and the synthetic cases of the conditioning tier."""

import numpy as np

from ..case import Case
from ..synthetic import rescaled
from ..synthetic.changes import EVERY_FORM, FAINT, LADDER, MOVING_FORMS
from . import features, structure
from .recipe import Recipes, Sketch, require

RECIPES = Recipes()


@RECIPES.add("general")
def small_states(sketch: Sketch) -> Case:
    """The plain problem with states and rows times 2^-24, so variances are near 4e-15."""
    return rescaled(sketch.problem(), states=-24, rows=-24)


@RECIPES.add("general")
def large_states(sketch: Sketch) -> Case:
    """The plain problem with states times 2^40, so the information array is near 1e-12."""
    return rescaled(sketch.problem(), states=40)


@RECIPES.add(*EVERY_FORM)
def mixed_units(sketch: Sketch) -> Case:
    """The plain problem with states times 2^14, 1 and 2^-14 in turn."""
    return _in_mixed_units(sketch.problem(), 14)


@RECIPES.add("general", "epoch-state")
def far_mixed_units(sketch: Sketch) -> Case:
    """The plain problem with states times 2^40, 1 and 2^-40 in turn."""
    return _in_mixed_units(sketch.problem(), 40)


@RECIPES.add(*EVERY_FORM)
def tiny_states(sketch: Sketch) -> Case:
    """The plain problem with states and rows times 2^-200."""
    return rescaled(sketch.problem(), states=-200, rows=-200)


@RECIPES.add(*EVERY_FORM)
def huge_states(sketch: Sketch) -> Case:
    """The plain problem with states and rows times 2^200."""
    return rescaled(sketch.problem(), states=200, rows=200)


@RECIPES.add("general")
def mixed_rows(sketch: Sketch) -> Case:
    """The plain problem with its rows times 2^30 and 2^-30 in turn."""
    case = sketch.problem()
    return rescaled(case, rows=np.resize([30, -30], len(case.z)))


@RECIPES.add("general")
def no_prior_mixed_units(sketch: Sketch) -> Case:
    """The problem without a prior, its states times 2^40, 1 and 2^-40 in turn."""
    return _in_mixed_units(structure.no_prior(sketch), 40)


@RECIPES.add("general")
def small_exact_measurements(sketch: Sketch) -> Case:
    """The problem with exact measurements, its states and rows times 2^-100."""
    return rescaled(features.exact_measurements(sketch), states=-100, rows=-100)


@RECIPES.add("general", "constant")
def strong_correlations(sketch: Sketch) -> Case:
    """The errors of the last two rows have a correlation that comes within 1e-2 to 1e-9 of ±1."""
    require(sketch.m > 1)
    case = sketch.problem()
    corr = np.tile(np.eye(sketch.m), (case.n_epochs, 1, 1))
    gaps = np.array([5e-3, 5e-4, 1e-5, 1e-7, 1e-9])
    corr[:, -1, -2] = corr[:, -2, -1] = (1 - gaps) * [1, -1, 1, -1, 1]
    return case.replace(corr=corr.reshape(-1, sketch.m))


@RECIPES.add("general", "time-invariant")
def unstable_dynamics(sketch: Sketch) -> Case:
    """For 40 epochs the last two states grow by about half at each step, and the rows keep them in check."""
    case = sketch.problem(40)
    growth = np.where(np.arange(case.n) < case.n - min(sketch.m, 2), 0.5, 1.6)
    return case.replace(Phi=case.arrays()["Phi"] * growth[:, None])


@RECIPES.add("general")
def growing_gap(sketch: Sketch) -> Case:
    """The state doubles at each of 16 steps with no measurement, so its variance grows ten billion times."""
    case = sketch.problem(19, empty=range(1, 17))
    return case.replace(Phi=2 * case.arrays()["Phi"])


@RECIPES.add("epoch-state")
def short_memory(sketch: Sketch) -> Case:
    """From step to step M falls from 1e-2 to 1e-12."""
    case = sketch.problem(len(LADDER) + 1)
    return case.replace(M=case.arrays()["M"] * LADDER[::-1, None])


@RECIPES.add("general", "epoch-state")
def faint_memory(sketch: Sketch) -> Case:
    """At every step the first state keeps less than 1e-11 of its value."""
    case = sketch.problem()
    keys = case.arrays()
    keys["M" if sketch.form == "epoch-state" else "Phi"][:, 0] *= 16 * FAINT
    return case.replace(**keys)


@RECIPES.add(*MOVING_FORMS)
def faint_noise(sketch: Sketch) -> Case:
    """The variances of the process noise are some 1e-12 of the state's."""
    case = sketch.problem(8)
    return case.replace(Rw=2.0**20 * case.arrays()["Rw"])


@RECIPES.add("general", "epoch-state")
def loud_noise(sketch: Sketch) -> Case:
    """From step to step the variances of the process noise grow to 1e12 times the prior's."""
    case = sketch.problem()
    return case.replace(Rw=np.ldexp(case.arrays()["Rw"], [[-6], [-11], [-16], [-21]]))


def _in_mixed_units(case: Case, exponent: int) -> Case:
    return rescaled(case, states=np.resize([exponent, 0, -exponent], case.n))
