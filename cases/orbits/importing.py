"""From an SP3 file to a case."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..case import Case
from ..errors import InputError
from ..files.paths import PathLike, naming
from ..shapes import Array
from .bodies import EARTH_RADIUS, GM_EARTH
from .fit import fit, rms
from .linearise import linearised, with_small_units_of_p
from .model import Model
from .sky import Sky
from .sp3 import Track, read_track

_FEWEST_POSITIONS = 4


def import_sp3(path: PathLike, satellite: str) -> tuple[Case, float]:
    """The epoch-state case linearised about a fitted orbit, and that fit's rms in metres.

    The measurements are the fit's residuals. The prior of x is loose and centred on the fit; that of y is
    centred where it was before the fit.

    Args:
        path: An SP3-c or SP3-d file, gzipped or not.
        satellite: Its identifier there, such as ``"G05"``.
    """
    with naming(path):
        track = read_track(path, satellite)
        model, X, residuals = _fitted(track)
    case = linearised(_about(model, X, rms(residuals)), "epoch-state")
    metres = 1000 * rms(residuals)
    minute, _ = track.epochs[0]
    description = (
        f"Earth-fixed positions of {track.satellite} from {minute:%Y-%m-%d %H:%M} {track.time_system}, "
        f"linearised about an orbit that fits them to {metres:.2f} m rms. "
        "Units are km, s and rad, but 2^-40 km/s^2 for p."
    )
    stem = Path(path).name.split(".")[0]
    z0 = -case.R0 @ np.where(np.arange(case.n) >= case.q, X, 0)
    labels = {"name": f"{stem}-{track.satellite}".lower(), "description": description}
    return with_small_units_of_p(case.replace(z=residuals.ravel(), z0=z0, **labels)), metres


def _fitted(track: Track) -> tuple[Model, Array, Array]:
    name = track.satellite
    count = len(track.epochs)
    if count < _FEWEST_POSITIONS:
        raise InputError(f"{name}: has a position at {count} epochs, and a fit needs {_FEWEST_POSITIONS}")
    radii = np.linalg.norm(track.positions, axis=1)
    if radii.min() < EARTH_RADIUS:
        minute = track.epochs[radii.argmin()][0]
        raise InputError(f"{name}: its position at {minute:%Y-%m-%d %H:%M} is inside the Earth")
    sky = Sky(track.epochs, track.time_system)
    if np.diff(sky.times).min() <= 0:
        raise InputError(f"{name}: has two positions at one time")
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return fit(sky, track.positions)
    except FloatingPointError as error:
        raise InputError(
            f"{name}: the orbit fit does not converge ({error}); look for a manoeuvre or a wrong position"
        ) from None


def _about(model: Model, X: Array, misfit: float) -> Model:
    """The model with `X` as its nominal, and empirical accelerations that can explain the misfit.

    Accelerations of size a that each last a radian leave about θ a / n² in a fit over θ radians.
    """
    values = model.state(X)
    motion = np.sqrt(GM_EARTH / np.linalg.norm(values["position"]) ** 3)
    sigma = max(misfit, 1e-5) * motion**2 / max(motion * model.times[-1], 1)
    p = [replace(block, sigma=sigma, tau=1 / motion) for block in model.p]
    x = [replace(block, value=values[block.name]) for block in model.x]
    y = [replace(block, value=values[block.name]) for block in model.y]
    return replace(model, p=p, x=x, y=y)
