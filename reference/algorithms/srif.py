"""An SRIF whose time update loses nothing to a nearly singular Φ. No standard is tighter than this one."""

import functools

from ..basis import pivoted
from ..schmidt import by_either_root
from ._base import Algorithm, srif_epochs

ALGORITHM = Algorithm(
    name="srif",
    description="An SRIF whose time update loses nothing to a nearly singular Φ",
    noun="an SRIF",
    smoother="factored",
    variants=(functools.partial(srif_epochs, pivoted),),
    choice=pivoted,
    schmidt=by_either_root,
)
