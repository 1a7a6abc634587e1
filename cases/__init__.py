"""What a problem is, the files that hold one, and the library of cases."""

from .case import Case
from .errors import InputError
from .views import CovarianceForm, InformationForm

__all__ = ["Case", "CovarianceForm", "InformationForm", "InputError"]
