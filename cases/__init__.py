"""What a problem is, the files that hold one, and the library of cases."""

from .case import Case
from .doubled_p import double_p
from .epoch_state import current_outputs, to_current_state, to_epoch_state
from .errors import InputError
from .forms import CovarianceForm, FactorForm, InformationForm
from .recorder import Recorder

__all__ = [
    "Case",
    "CovarianceForm",
    "FactorForm",
    "InformationForm",
    "InputError",
    "Recorder",
    "current_outputs",
    "double_p",
    "to_current_state",
    "to_epoch_state",
]
