"""Where the faithful port is known to lose digits."""

from ..builtin import IfIllConditioned

KNOWN_FAILURES = {
    "*:smoothed_*covariance": IfIllConditioned(
        "Eqs. B-11 to B-15 carry the smoothed covariance itself, not a square root, so their subtractions "
        "cancel digits that a factor would keep"
    )
}
