"""The steps of a recorded run that went unchecked, and the flaws of the covariances that they left."""

import numpy as np

from ....cases.files.results import Recording
from ....cases.recording.covariances import Flaws
from ...records.real_run import Flaw, Resumes


def resumes_of(recording: Recording | None) -> Resumes | None:
    """``None`` unless the filter resumed somewhere, or started from a flawed P."""
    if recording is None or not recording.resumed_epochs.size:
        return None
    epochs = recording.resumed_epochs
    flaws = np.array([Flaws.of(P) for P in recording.resumed_covariance])
    asymmetry, negativity = (Flaw(float(sizes.max()), int(epochs[sizes.argmax()])) for sizes in flaws.T)
    return Resumes(int(np.count_nonzero(epochs)), asymmetry, negativity)
