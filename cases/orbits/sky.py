"""Time scales, the Earth's orientation, and the Sun and Moon, from ERFA."""

import warnings

import numpy as np
from scipy.interpolate import CubicSpline

from ..support.arrays import Array
from ..support.errors import InputError, import_extra
from .bodies import AU, DAY, EARTH_SPIN, HOUR, rotated_about_z
from .sp3 import Epoch

_BEHIND_TAI = {"TAI": 0, "GPS": 19, "GAL": 19, "QZS": 19, "IRN": 19, "BDT": 33}
# GLO is GLONASS's own UTC, without the three hours of Moscow time.
_LIKE_UTC = ("UTC", "GLO")


class Sky:
    """What the forces need to know of the span of `epochs`. `times` counts seconds from the first.

    The inertial frame is the GCRS. UT1 is taken as UTC at the start: the difference turns the whole orbit
    by under a second's rotation, and is felt only through the Sun and the Moon.

    Args:
        epochs: The dates of the positions, in order.
        time_system: Their time scale, as SP3 names it, such as ``"GPS"``.
    """

    def __init__(self, epochs: list[Epoch], time_system: str) -> None:
        erfa = import_extra("erfa", "orbits")
        # ERFA warns of years beyond its table of leap seconds, and a second is of no account to the forces.
        with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
            day, fraction = _tai(epochs, time_system)
            self.times = np.round(((day - day[0]) + (fraction - fraction[0])) * DAY, 8)
            if self.times[-1] > 31 * DAY:
                raise InputError(f"the positions span {self.times[-1] / DAY:.0f} days; the limit is 31")
            knots = HOUR * np.arange(-2, self.times[-1] / HOUR + 3)
            tt = erfa.taitt(day[0], fraction[0] + knots / DAY)
            self._angle = erfa.era00(*erfa.taiutc(day[0], fraction[0]))
            self._precession = CubicSpline(knots, erfa.c2i06a(*tt))
            earth_from_sun, _ = erfa.epv00(*tt)
            moon = erfa.moon98(*tt)
            bodies = np.stack([-earth_from_sun["p"], moon["p"]], axis=1)
            self.sun_and_moon = CubicSpline(knots, AU * bodies)

    def rotation(self, t: float) -> Array:
        """The 3×3 matrix from the inertial to the Earth-fixed frame at time `t`, but for the pole offset."""
        return rotated_about_z(self._precession(t).T, -(self._angle + EARTH_SPIN * t)).T


def _tai(epochs: list[Epoch], time_system: str) -> tuple[Array, Array]:
    """Two-part Julian dates."""
    erfa = import_extra("erfa", "orbits")
    if time_system not in (*_BEHIND_TAI, *_LIKE_UTC):
        known = ", ".join((*_BEHIND_TAI, *_LIKE_UTC))
        raise InputError(f"the time system (first %c line) is {time_system!r}, not one of {known}")
    fields = np.array([minute.timetuple()[:5] for minute, _ in epochs]).T
    seconds = np.array([second for _, second in epochs])
    if time_system in _LIKE_UTC:
        return erfa.utctai(*erfa.dtf2d("UTC", *fields, seconds))
    day, fraction = erfa.dtf2d("TAI", *fields, seconds)
    return day, fraction + _BEHIND_TAI[time_system] / DAY
