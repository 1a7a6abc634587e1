"""An SRIF that inverts Φ at every step, and so loses digits where a state decays within one."""

import functools

from ..srif.pivoting import whole_transition
from .parts.filtering import Algorithm, srif_epochs
from .parts.schmidt_in_an_srif import of_srif

ALGORITHM = Algorithm(
    name="dyer-mcreynolds",
    description="An SRIF that always inverts the whole transition, however the case is stated",
    noun="an SRIF that inverts Φ",
    smoother="factored",
    variants=(functools.partial(srif_epochs, whole_transition),),
    choice=whole_transition,
    schmidt=(functools.partial(of_srif, whole_transition),),
)
