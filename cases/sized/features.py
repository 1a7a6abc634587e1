"""The cases with a feature of format 2, at any size."""

import numpy as np

from ..case import Case
from ..synthetic import features as add
from .recipe import Recipes, Sketch, require

RECIPES = Recipes()


@RECIPES.add("general", "epoch-state")
def known_input(sketch: Sketch) -> Case:
    """A known input moves every p and x, beside noise that has a mean."""
    return add.with_offset(sketch.problem(noise_mean=True), sketch.rng)


@RECIPES.add("general")
def exact_measurements(sketch: Sketch) -> Case:
    """Each of the first epochs has one exact row, in another place, among correlated ones."""
    case = sketch.problem(min(sketch.m, 8) + 4, correlated=True)
    exact_rows = [j * sketch.m + (-j) % sketch.m for j in range(case.n_epochs - 2)]
    return add.with_exact_rows(case, exact_rows)


@RECIPES.add("general")
def exact_last_state(sketch: Sketch) -> Case:
    """At each epoch the first row is exact, and measures the last state alone."""
    case = sketch.problem()
    A = case.A.copy()
    A[:: sketch.m, :-1] = 0
    return add.with_exact_rows(case.replace(A=A), range(0, len(A), sketch.m))


@RECIPES.add("general")
def known_start(sketch: Sketch) -> Case:
    """The first state is known exactly."""
    case = sketch.problem()
    return case.replace(R0=np.eye(case.n), sigma0=np.zeros(case.n))


@RECIPES.add("general")
def zero_prediction(sketch: Sketch) -> Case:
    """The first state is known exactly and no noise acts for two steps, so the prediction is certain."""
    case = known_start(sketch)
    return case.replace(G=case.arrays()["G"] * np.reshape([0, 0, 1, 1], (4, 1, 1)))


@RECIPES.add("general")
def singular_transition(sketch: Sketch) -> Case:
    """The last state is white at two steps, and at a third its row of Φ is half the first's."""
    require(sketch.n > 1)
    return add.with_singular_steps(sketch.problem(), ["white", "merge", None, "white"], sketch.n - 1)


@RECIPES.add("general")
def zero_transition(sketch: Sketch) -> Case:
    """At two steps Φ is zero, so the whole state starts afresh."""
    case = sketch.problem(noise_mean=True)
    return case.replace(Phi=case.arrays()["Phi"] * np.reshape([1, 0, 0, 1], (4, 1, 1)))


@RECIPES.add("general")
def reset(sketch: Sketch) -> Case:
    """At two steps the last state is set to a known value, with no noise."""
    case = add.with_singular_steps(sketch.problem(), ["reset", None, "reset", None], sketch.n - 1)
    return add.with_offset(case, sketch.rng)


@RECIPES.add("general")
def states_with_priors(sketch: Sketch) -> Case:
    """Every slot loses its state for an epoch, and then gains one that has a prior."""
    require(sketch.n > 1)
    return add.with_changing_states(sketch.problem(6), sketch.rng, _slots_empty_by_turns(sketch.n))


@RECIPES.add("general")
def states_without_priors(sketch: Sketch) -> Case:
    """At two epochs a state starts afresh in its slot, with no prior."""
    always = np.ones((6, sketch.n), bool)
    return add.with_changing_states(sketch.problem(6), sketch.rng, always, fresh=[(2, sketch.n - 1), (4, 0)])


@RECIPES.add("general", "epoch-state")
def full_rw(sketch: Sketch) -> Case:
    """The noise inputs are correlated, in truth otherwise than is assumed, and have a mean."""
    return add.with_full_weights(sketch.problem(noise_mean=True, actual=True), sketch.rng)


@RECIPES.add("general")
def unmodelled_correlations(sketch: Sketch) -> Case:
    """The filter takes the measurement errors as independent, but they are correlated."""
    require(sketch.m > 1)
    return add.with_actual_correlations(sketch.problem(), sketch.rng)


def _slots_empty_by_turns(n: int) -> np.ndarray:
    """`active` for six epochs. Slot k is empty at epoch 1 + k mod 4."""
    return np.arange(6)[:, None] != 1 + np.arange(n) % 4
