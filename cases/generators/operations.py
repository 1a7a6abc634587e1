"""Orbit cases from the daily running of a filter: burns, restarts, short and wrong time constants, units."""

from dataclasses import replace

import numpy as np

from ..case import Case
from ..conversions.doubled_p import double_p
from ..model.transitions import transitions
from ..orbits import forces
from ..orbits.bodies import HOUR
from ..orbits.flow import flow
from ..orbits.linearise import in_kilometres, linearised, simulated
from ..orbits.model import Block, Model, State, Values
from ..support.arrays import Array
from ..synthetic import Dynamics
from . import extremes, interplanetary, planetary
from .earth_orbits import gravity, short_arc_model
from .recipe import Recipe, Recipes, single

_AXES = ("radial", "along-track", "cross-track")


def empirical_model() -> Model:
    """The model of ``short-time-constants`` and ``orbit-manoeuvre``."""

    def force(t: float, s: State) -> Values:
        return gravity(t, s) + forces.along_axes(s["empirical"], s["position"], s["velocity"])

    return replace(
        extremes.time_constants_model(),
        p=[Block("empirical", 1e-10, components=_AXES, tau=[60, 20, 30])],
        times=600.0 * np.arange(24),
        force=force,
    )


@single("conditioning")
def short_time_constants() -> Case:
    """Laser ranges every 600 s, with empirical accelerations whose time constants are 20 s to 60 s.

    The current-state transition has entries down to 1e-13 on its diagonal, which exposes its inverse.
    """
    return simulated(linearised(empirical_model(), "general"), 141)


@single("conditioning")
def orbit_manoeuvre() -> Case:
    """Midway through a laser-ranged arc is a burn of 1 m/s, known to 10 cm/s along it and 1 cm/s across.

    Noise that acts once and swamps the state exposes an update that cancels, and a smoother that crosses it.
    """
    model = empirical_model()
    model = replace(model, p=[replace(block, tau=HOUR) for block in model.p])
    case = linearised(model, "general")
    Phi, G, Rw, zw = transitions(case)
    step = 11
    state = model.state(flow(model, model.vector("value"), model.times)[0][step])
    axes = forces.along_axes(np.eye(3), state["position"], state["velocity"]).T
    of_burn = np.zeros(G.shape)
    of_burn[step] = Phi[step][:, model.slices["velocity"]] @ axes
    weights = np.tile([1e5, 1e4, 1e5], (len(Phi), 1))
    planned = np.zeros(weights.shape)
    planned[step, 1] = 1e-3
    noise = {"Rw": np.hstack([Rw, weights]), "zw": np.hstack([zw, weights * planned])}
    return simulated(case.replace(G=np.concatenate([G, of_burn], axis=2), **noise), 142)


@single("conditioning")
def warm_start_cruise() -> Case:
    """Two days of the cruise, whose prior is the posterior of the five days before, as a full triangle.

    Its correlations come close to 1, which exposes a prior that passes through a covariance.
    """
    return _second_arc(interplanetary.cruise_model(), "epoch-state", first=60, second=24, seed=143)


@single("conditioning")
def warm_start_low_orbit() -> Case:
    """The rest of a pass over one station, whose prior is the posterior of its first 80 seconds.

    Some directions are known to metres and others not at all, which exposes a prior that is refactored.
    """
    return _second_arc(short_arc_model(), "general", first=8, second=24, seed=144)


def _second_arc(model: Model, dynamics: Dynamics, first: int, second: int, seed: int) -> Case:
    """The `second` epochs that follow the `first`, with all that those tell of the state as the prior."""
    whole = simulated(linearised(replace(model, times=model.times[: first + second]), dynamics), seed)
    arrays = whole.arrays()
    is_later = whole.epoch >= first
    keys = {key: arrays[key][is_later] for key in ("A", "z", "sigma")}
    keys |= {key: arrays[key][first:] for key in ("M", "Vp", "Phi", "G", "Rw", "zw") if key in arrays}
    prior = _predicted_information(whole, first)
    epoch = whole.epoch[is_later] - first
    return whole.replace(**keys, epoch=epoch, n_epochs=second, R0=prior[:, :-1], z0=prior[:, -1])


def _predicted_information(case: Case, epoch: int) -> Array:
    """The array ``[R, z]`` at that `epoch`, before its measurements, with a positive diagonal."""
    form = case.information_form()
    array = np.column_stack([form.R0, form.z0])
    for j in range(epoch):
        array = np.vstack([array, np.column_stack([form.A[j], form.z[j]])])
        mapped = np.linalg.solve(form.Phi[j].T, array[:, :-1].T).T
        n_w = len(form.Rw[j])
        of_noise = np.column_stack([np.diag(form.Rw[j]), np.zeros((n_w, case.n)), form.zw[j]])
        rows = np.vstack([of_noise, np.column_stack([-mapped @ form.G[j], mapped, array[:, -1]])])
        array = np.asarray(np.linalg.qr(rows, mode="r"))[n_w : n_w + case.n, n_w:]
    return array * np.sign(array.diagonal())[:, None]


@single("conditioning")
def wrong_time_constants() -> Case:
    """A warm start on laser ranges, with an acceleration that is taken to last an hour, and lasts a day.

    The p is doubled, with weights 2^26 apart, which exposes an actual covariance that loses the smaller.
    """
    model = replace(extremes.long_arc_model(), times=300.0 * np.arange(50))
    case = _second_arc(model, "epoch-state", first=20, second=30, seed=145)
    return double_p(case, np.exp(-300 / (24 * HOUR)))


@single("conditioning")
def short_cruise_in_km() -> Case:
    """The first five days of the cruise, with its accelerations p in km/s², so that Vp is far above 1.

    Exposes pivots that are chosen by size as the transition is inverted, and a cut-off on Q.
    """
    model = interplanetary.cruise_model()
    return in_kilometres(simulated(linearised(replace(model, times=model.times[:60]), "epoch-state"), 101))


def _with_p_in_kilometres(original: Recipe) -> Recipe:
    description = (
        f"The problem of {original.name} with its accelerations p in km/s², so that Vp is far above 1. "
        "Exposes pivots that are chosen by size as the transition is inverted, and a cut-off on Q."
    )
    return Recipe(
        f"{original.name}-in-km", "conditioning", description, lambda: in_kilometres(original.generate())
    )


IN_KILOMETRES = Recipes(
    _with_p_in_kilometres(original)
    for original in (
        *planetary.mars_approach,
        *extremes.loose_prior_precise_data,
        *extremes.wide_time_constants,
    )
)
