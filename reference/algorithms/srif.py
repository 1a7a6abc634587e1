"""An SRIF whose time update loses nothing to a nearly singular Φ. No standard is tighter than this one."""

import functools

from ..srif.pivoting import pivoted
from .parts.filtering import Algorithm, srif_epochs
from .parts.schmidt_in_an_srif import of_srif

ALGORITHM = Algorithm(
    name="srif",
    description="An SRIF whose time update loses nothing to a nearly singular Φ",
    noun="an SRIF",
    smoother="factored",
    variants=(functools.partial(srif_epochs, pivoted),),
    choice=pivoted,
    schmidt=(functools.partial(of_srif, pivoted),),
)
