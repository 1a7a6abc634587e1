"""What a problem is, the files that hold one, and the library of cases.

Read `case` and `outputs` first. Beneath them, each part imports only those before it: `support`, `linalg`,
`model`, `forms`, `keys`. The other parts are ways to get a case, or to restate one.
"""

from .case import Case
from .conversions.doubled_p import double_p
from .conversions.epoch_state import current_outputs, to_current_state, to_epoch_state
from .forms import CovarianceForm, FactorForm, InformationForm
from .recording.recorder import Recorder
from .recording.replay import read_log
from .support.errors import InputError

__all__ = [
    "Case",
    "CovarianceForm",
    "FactorForm",
    "InformationForm",
    "InputError",
    "Recorder",
    "current_outputs",
    "double_p",
    "read_log",
    "to_current_state",
    "to_epoch_state",
]
