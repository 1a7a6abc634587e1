"""From an SP3 file to a case."""

import re
import warnings
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ..case import Case
from ..files.paths import PathLike, naming
from ..support.arrays import Array
from ..support.errors import Caveat, InputError
from .arc import part, span, stretches
from .bodies import EARTH_RADIUS, GM_EARTH
from .epochs import Epoch, instant, spelled
from .fit import fit, rms, watched
from .linearise import linearised, with_small_units_of_p
from .model import Model
from .sky import Sky
from .sp3 import Track, read_track

_FEWEST_POSITIONS = 4
_POOR_RMS_METRES = 10.0
_OUTLIER_METRES = 1.0
_OUTLIER_MEDIANS = 10
_INERTIAL = re.compile(r"[GI]CR[FS]?\d*|J2000|J2K|EME\w*|ECI|INERT\w*")
"""Names of the GCRF, and of frames within a small fraction of an arcsecond of it."""
_NOT_READ = re.compile(r"TEME|[TM]O[DE]|CIR[FS]|[BM]1?950|M50")
"""Inertial frames that are turned from it by precession."""


def import_sp3(
    path: PathLike, satellite: str, *, start: datetime | None = None, hours: float | None = None
) -> tuple[Case, float]:
    """The epoch-state case linearised about a fitted orbit, and that fit's rms in metres.

    The measurements are the fit's residuals. The prior of x is loose and centred on the fit; that of y is
    centred where it was before the fit. Of an arc with flagged manoeuvres, the longest stretch between them
    is taken. That, missing or predicted positions, and a poor fit each give a `Caveat`.

    Args:
        path: An SP3 file: plain, gzipped or in the Unix compress format.
        satellite: Its identifier there, such as ``"G05"``.
        start: Leave out what is before this, in the file's time system.
        hours: Leave out what is more than this long after `start`, or after the first position.
    """
    with naming(path):
        asked_for = part(read_track(path, satellite), start, hours)
        track = _without_manoeuvres(asked_for)
        _warn(path, track, _remarks_on_flags(asked_for, track))
        model, X, residuals = _fitted(track)
    _warn(path, track, _remarks_on_fit(track, residuals))
    with watched(_about(model, X, rms(residuals)), "linearising about the orbit", model.times) as nominal:
        case = linearised(nominal, "epoch-state")
    metres = 1000 * rms(residuals)
    turned = f", turned from the frame {track.frame}" if _INERTIAL.fullmatch(track.frame) else ""
    description = (
        f"Earth-fixed positions of {track.satellite} {span(track)}{turned}, "
        f"linearised about an orbit that fits them to {metres:.2f} m rms. "
        "Units are km, s and rad, but 2^-40 km/s^2 for p."
    )
    z0 = -case.R0 @ np.where(np.arange(case.n) >= case.q, X, 0)
    labels = {"name": _name(path, track, start, hours), "description": description}
    return with_small_units_of_p(case.replace(z=residuals.ravel(), z0=z0, **labels)), metres


def _name(path: PathLike, track: Track, start: datetime | None, hours: float | None) -> str:
    """Parts of one arc get different names, so that they can be verified together."""
    words = [Path(path).name.split(".")[0], track.satellite]
    if start is not None:
        words.append(f"{start:%Y%m%d-%H%M}")
    if hours is not None:
        words.append(f"{hours:g}h")
    return "-".join(words).lower()


def _without_manoeuvres(track: Track) -> Track:
    pieces = stretches(track)
    if len(pieces) < 2:
        return track
    longest = max(pieces, key=lambda piece: len(piece.epochs))
    if len(longest.epochs) < _FEWEST_POSITIONS:
        raise InputError(
            f"{track.satellite}: a manoeuvre is flagged {_at(track.manoeuvres)}, which leaves no stretch "
            f"with the {_FEWEST_POSITIONS} positions that a fit needs"
        )
    return longest


def _warn(path: PathLike, track: Track, remarks: list[str]) -> None:
    for remark in remarks:
        warnings.warn(f"{path}: {track.satellite}: {remark}", Caveat, stacklevel=3)


def _remarks_on_flags(asked_for: Track, track: Track) -> list[str]:
    remarks = []
    if len(track.epochs) < len(asked_for.epochs):
        remarks.append(
            f"a manoeuvre is flagged {_at(asked_for.manoeuvres)}, so only the longest stretch without one is "
            f"taken: {len(track.epochs)} of {len(asked_for.epochs)} positions, {span(track)}; "
            "--start and --hours choose another"
        )
    if track.missing:
        remarks.append(f"the position is marked as bad or absent, and left out, {_at(track.missing)}")
    if track.predicted:
        remarks.append(f"the position is flagged as predicted, and used all the same, {_at(track.predicted)}")
    return remarks


def _remarks_on_fit(track: Track, residuals: Array) -> list[str]:
    metres = 1000 * rms(residuals)
    misses = 1000 * np.linalg.norm(residuals, axis=1)
    worst = f"{misses.max():.1f} m {_at([track.epochs[misses.argmax()]])}"
    if misses.max() > max(_OUTLIER_METRES, _OUTLIER_MEDIANS * np.median(misses)):
        return [
            f"the fit is poor in places: it misses by {worst}, and typically by {np.median(misses):.2f} m; "
            "look for a wrong position or an unflagged manoeuvre, and leave it out with --start and --hours"
        ]
    if metres > _POOR_RMS_METRES:
        return [
            f"the fit is poor: it misses by {metres:.1f} m rms, and by {worst}. The force model is rough for "
            "a low or long arc, and has no manoeuvres; take a shorter part with --start and --hours"
        ]
    return []


def _at(epochs: list[Epoch]) -> str:
    first = spelled(instant(epochs[0]))
    last = spelled(instant(epochs[-1]))
    return f"at {first}" if len(epochs) == 1 else f"at {len(epochs)} epochs from {first} to {last}"


def _fitted(track: Track) -> tuple[Model, Array, Array]:
    name = track.satellite
    count = len(track.epochs)
    if count < _FEWEST_POSITIONS:
        raise InputError(f"{name}: has a position at {count} epochs, and a fit needs {_FEWEST_POSITIONS}")
    radii = np.linalg.norm(track.positions, axis=1)
    if radii.min() < EARTH_RADIUS:
        raise InputError(f"{name}: its position {_at([track.epochs[radii.argmin()]])} is inside the Earth")
    sky = Sky(track.epochs, track.time_system)
    if np.diff(sky.times).min() <= 0:
        raise InputError(f"{name}: has two positions at one time")
    positions = _earth_fixed(track, sky)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return fit(sky, positions)
    except FloatingPointError as error:
        raise InputError(
            f"{name}: the orbit fit does not converge ({error}); look for a manoeuvre or a wrong position, "
            f"and take part of the arc, which runs {span(track)}, with --start and --hours. Or the positions "
            f"are not in the frame that the first line names ({track.frame or 'none'})"
        ) from None


def _earth_fixed(track: Track, sky: Sky) -> Array:
    """The positions of a `track`, N×3. SP3 is Earth-fixed, unless its header names an inertial frame."""
    if _NOT_READ.fullmatch(track.frame):
        raise InputError(
            f"its frame, {track.frame}, is not read; give Earth-fixed positions, or ones in the GCRF"
        )
    if not _INERTIAL.fullmatch(track.frame):
        return track.positions
    return np.array([sky.rotation(t) @ r for t, r in zip(sky.times, track.positions, strict=True)])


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
