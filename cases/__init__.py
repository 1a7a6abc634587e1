"""What a problem is, the files that hold one, and the library of cases."""

from .case import Case
from .errors import InputError
from .forms import CovarianceForm, InformationForm
from .models import current_outputs, double_p, to_current_state, to_epoch_state

__all__ = [
    "Case",
    "CovarianceForm",
    "InformationForm",
    "InputError",
    "current_outputs",
    "double_p",
    "to_current_state",
    "to_epoch_state",
]
