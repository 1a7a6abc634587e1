"""Precise point positioning, with phase ambiguities that rise, set and slip."""

import numpy as np
from numpy.typing import NDArray

from ..case import Case
from ..model.transitions import transitions
from ..orbits.bodies import EARTH_SPIN, HOUR, rotated_about_z
from ..orbits.linearise import linearised, simulated
from ..orbits.model import XYZ, Block, Model, Rows, State, norm
from ..orbits.tracking import sine_of_elevation, site
from ..support.arrays import Array
from .earth_orbits import navigation_satellites
from .recipe import single

_RECEIVER = site(45, 10, 0)
_TIMES = 300.0 * np.arange(30)
_LOWEST = np.sin(np.radians(20))
_AMBIGUITY_SIGMA = 0.1
_FIRST_AMBIGUITY = 2
"""Its place in the state, after the troposphere and the clock."""


def _positions(t: float) -> list[Array]:
    return [rotated_about_z(circle.position(t), -EARTH_SPIN * t) for circle in navigation_satellites()]


def _passes() -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The satellites that are ever in view, and for each epoch which of those are."""
    sines = np.array([[sine_of_elevation(_RECEIVER, r) for r in _positions(t)] for t in _TIMES])
    in_view = sines > _LOWEST
    seen = np.flatnonzero(in_view.any(axis=0))
    return seen, in_view[:, seen]


def positioning_model() -> Model:
    """The model of the ``point-positioning`` cases. Each ambiguity is a p that all but never changes."""
    seen, _ = _passes()

    def observe(t: float, s: State) -> Rows:
        rows: Rows = []
        positions = _positions(t)
        for slot, number in enumerate(seen):
            sine = sine_of_elevation(_RECEIVER, positions[number])
            path = norm(positions[number] - s["position"]) + s["clock"] + s["troposphere"] / sine
            if sine > _LOWEST:
                rows += [(path, 5e-4 / sine), (path + s["ambiguity"][..., slot : slot + 1], 3e-6 / sine)]
        return rows

    ambiguities = Block("ambiguity", _AMBIGUITY_SIGMA, components=[str(k + 1) for k in seen], tau=1e17)
    return Model(
        p=[Block("troposphere", 1e-4, tau=2 * HOUR), Block("clock", 300, tau=0), ambiguities],
        x=[Block("position", 0.1, _RECEIVER, XYZ)],
        times=_TIMES,
        observe=observe,
    )


def _restarts() -> NDArray[np.bool_]:
    """For each step and ambiguity, whether its satellite rises or its count of cycles slips."""
    _, in_view = _passes()
    restarts = in_view[1:] & ~in_view[:-1]
    stays = in_view[1:] & in_view[:-1]
    restarts[9, np.flatnonzero(stays[9])[0]] = True
    restarts[19, np.flatnonzero(stays[19])[-2:]] = True
    return restarts


def _with_resets() -> Case:
    case = linearised(positioning_model(), "epoch-state")
    arrays = case.arrays()
    restarts = np.pad(_restarts(), ((0, 0), (_FIRST_AMBIGUITY, 0)))
    arrays["M"][restarts] = 0
    arrays["Rw"][restarts] = 1 / _AMBIGUITY_SIGMA
    return simulated(case.replace(**arrays), 151)


@single("conditioning")
def point_positioning_resets() -> Case:
    """Code and 3 mm phase for 2.5 hours, where an ambiguity is reset to ±100 m when it rises or slips.

    M jumps between 1 and 0, and Q by 14 decades, which exposes a reset that is not complete.
    """
    return _with_resets()


@single("conditioning")
def point_positioning_slots() -> Case:
    """The same data, where an ambiguity is a constant that enters with no prior and leaves when it sets.

    Exposes a large variance in place of none, and information that is lost when a state leaves.
    """
    case = _with_resets()
    _, in_view = _passes()
    ambiguities = np.arange(_FIRST_AMBIGUITY, case.n_p)
    active = np.ones((case.n_epochs, case.n), bool)
    active[:, ambiguities] = in_view
    restarts = _restarts()
    Phi, G, Rw, zw = transitions(case)
    Phi[:, ambiguities, ambiguities] = in_view[1:] & ~restarts
    G[:, ambiguities, ambiguities] = restarts
    Rw[:, ambiguities] = ~restarts
    has_prior = ~np.isin(np.arange(case.n), ambiguities)
    prior = {"R0": case.R0 * has_prior, "z0": case.z0 * has_prior}
    return case.replace(M=None, Vp=None, Phi=Phi, G=G, Rw=Rw, zw=zw, active=active, **prior)
