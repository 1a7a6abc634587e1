"""The immutable statement of one estimation problem."""

import hashlib
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import forms
from .forms import slots
from .forms.missing_rows import with_absent_rows
from .forms.to_keys import keys_of
from .keys.names import ARRAYS, DIMENSIONS
from .keys.normal_form import normal_form
from .keys.rounded_covariances import MOVED
from .keys.sizes import Sizes
from .linalg import exact
from .model.features import FEATURES
from .model.free_states import check_consistent
from .model.problem import Problem
from .support.errors import Caveat, InputError

_DEFAULT_LABELS = {"name": "unnamed", "description": "", "tier": ""}


class Case(Problem):
    """A linear estimation problem on the state ``[p, x, y]``, built from the keys of a case file.

    Each key of the normal form is a read-only attribute, ``None`` where the case does not have it.
    The rows are sorted by epoch, and missing measurements are gone.

    Args:
        name: What reports and baselines call the case.
        description: What the case is, and what it exposes.
        tier: Its tier, if it belongs to the library.
        parameters: n different names, one for each state. The default is ``p0, …, x0, …, y0, …``.
        **keys: The numbers. `Problem` gives their shapes and meanings. A prior may also be given as a mean
            `x0` (n) and a covariance `P0` (n×n), and process noise as a covariance `Q` ((N−1)×n×n, or
            (N−1)×n_w×n_w beside `G`). `H` may stand for `A`, `F` for `Phi` and `time` for `epoch`, and beside
            `H` the measurement covariance may be given as `R`.

    Raises:
        InputError: A key is unknown, has the wrong shape or contradicts another.

    Warns:
        Caveat: The keys are valid, but may be meant as another problem. The text says how to confirm them.
    """

    name: str
    description: str
    tier: str

    def __init__(
        self,
        /,
        *,
        name: str = "unnamed",
        description: str = "",
        tier: str = "",
        parameters: Sequence[str] | None = None,
        **keys: ArrayLike | None,
    ) -> None:
        labels = {"name": name, "description": description, "tier": tier, "parameters": parameters}
        for text in self._fill(keys | labels):
            warnings.warn(text, Caveat, stacklevel=2)

    def _fill(self, arguments: Mapping[str, Any]) -> list[str]:
        """Check the arguments of `Case` and store them. Return the caveats, without issuing them."""
        keys = dict(arguments)
        labels = {key: keys.pop(key, default) for key, default in _DEFAULT_LABELS.items()}
        parameters = keys.pop("parameters", None)
        (sizes, arrays, places), caveats = normal_form(keys)
        for key, label in labels.items():
            if not isinstance(label, str):
                raise InputError(f"{key}: must be text")
        state = {key: getattr(sizes, key) for key in DIMENSIONS}
        state |= {key: _without_minus_zero(arrays[key]) if key in arrays else None for key in ARRAYS}
        state |= labels
        state["parameters"] = _parameter_names(parameters, sizes)
        self.__setstate__(state)
        check_consistent(self, places)
        return caveats

    def __setstate__(self, state: dict[str, Any]) -> None:
        for key, value in state.items():
            self.__dict__[key] = _frozen(value) if isinstance(value, np.ndarray) else value

    def __setattr__(self, key: str, value: object) -> NoReturn:
        raise AttributeError(f"a Case is immutable; use replace({key}=...)")

    def __delattr__(self, key: str) -> NoReturn:
        raise AttributeError("a Case is immutable")

    def __repr__(self) -> str:
        sizes = ", ".join(f"{key}={getattr(self, key)}" for key in DIMENSIONS)
        return f"<Case {self.name!r}: {sizes}, {len(self.z)} rows>"

    @property
    def has_actual_statistics(self) -> bool:
        """Whether the case gives any true statistic beside the assumed one."""
        actual = (self.actual_R0, self.actual_sigma, self.actual_corr, self.actual_Rw)
        return any(array is not None for array in actual)

    @cached_property
    def features(self) -> tuple[str, ...]:
        """The names of the case's features, as ``run.accepts`` takes them. Format 1 has none."""
        return tuple(name for name, is_in in FEATURES.items() if is_in(self))

    @cached_property
    def has_y_prior(self) -> bool:
        """Whether there are y parameters and the prior alone gives each a finite variance."""
        if self.n_y == 0:
            return False
        return exact.rank(self.R0) - exact.rank(self.R0[:, : self.q]) == self.n_y

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the numbers in normal form; labels do not count."""
        digest = hashlib.sha256()
        for key, value in stored_arrays(self).items():
            digest.update(f"{key}{value.shape}".encode())
            digest.update(np.asarray(value, "<f8").ravel().data)
        return digest.hexdigest()

    def arrays(self) -> dict[str, Any]:
        """The numeric keys in normal form, as copies that the caller may overwrite."""
        return {key: array.copy() for key, array in stored_arrays(self).items()}

    def replace(self, **changes: Any) -> "Case":
        """A new case with some keys changed.

        Args:
            **changes: Any arguments of `Case`, in the shapes that it takes. ``None`` removes a key.
        """
        labels = {"name": self.name, "description": self.description, "tier": self.tier}
        keys: dict[str, Any] = {**stored_arrays(self), **labels, "parameters": self.parameters, **changes}
        return _without_doubts(keys)

    def information_form(self, *, active_only: bool = False) -> forms.InformationForm:
        """The problem epoch by epoch, with unit-variance measurement rows.

        Args:
            active_only: Whether to leave out the slots that hold no state, so that the arrays change size.

        Raises:
            NotImplementedError: Something is known exactly. An adapter that lets this through reports the
                case as unsupported.
        """
        form = forms.information_form(self)
        return slots.active_part(form) if active_only else form

    def covariance_form(
        self, *, active_only: bool = False, fixed_width: bool = False
    ) -> forms.CovarianceForm:
        """The problem as Kalman filter libraries take it.

        Args:
            active_only: As for `information_form`.
            fixed_width: Whether every epoch has the same number of measurements, of which some are absent.
                Those are NaN in `z`, and have partials and correlated noise that a filter must ignore.

        Raises:
            NotImplementedError: A state has no prior, or an epoch has too many rows for a full matrix.
        """
        form = forms.covariance_form(self)
        if fixed_width:
            form = with_absent_rows(form, self)
        return slots.active_part(form) if active_only else form

    def factor_form(self, *, active_only: bool = False) -> forms.FactorForm:
        """The covariance form with a square root in place of each covariance, for UD and square-root filters.

        Args:
            active_only: As for `information_form`.

        Raises:
            NotImplementedError: As for `covariance_form`.
        """
        form = forms.factor_form(self)
        return slots.active_part(form) if active_only else form

    @staticmethod
    def from_form(form: forms.Form, **keys: Any) -> "Case":
        """Build a case with general dynamics from per-epoch lists.

        Args:
            form: An `InformationForm`, `CovarianceForm` or `FactorForm`; each gives its shapes. Plain lists
                serve as arrays, and NaN in `z` is a missing measurement.
            **keys: Other arguments of `Case`, such as `name` or `n_y`.
        """
        return _without_doubts(keys_of(form) | keys)


def _without_doubts(arguments: Mapping[str, Any]) -> Case:
    """For keys whose epochs and axes are not in doubt. Only a number that was changed gets its warning."""
    case, caveats = case_and_caveats(arguments)
    for text in caveats:
        if MOVED in text:
            warnings.warn(text, Caveat, stacklevel=3)
    return case


def case_and_caveats(arguments: Mapping[str, Any]) -> tuple[Case, list[str]]:
    """``Case(**arguments)``, and the texts of the warnings that it would issue."""
    case = Case.__new__(Case)
    return case, case._fill(arguments)


def stored_arrays(case: Case) -> dict[str, Any]:
    """As `Case.arrays`, but read-only and not copied."""
    keys: dict[str, Any] = {key: np.int64(getattr(case, key)) for key in DIMENSIONS}
    return keys | {key: getattr(case, key) for key in ARRAYS if getattr(case, key) is not None}


def _without_minus_zero(array: NDArray[Any]) -> NDArray[Any]:
    """The normal form's arrays are its own, and may be large, so this is done in place where it can be."""
    array = np.require(array, requirements=["C", "W"])
    array += array.dtype.type(0)
    return array


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A view of a case's own `array` that not even `setflags` makes writable."""
    array = np.asarray(array, order="C")
    return np.frombuffer(array.reshape(-1).data.toreadonly(), array.dtype).reshape(array.shape)


def _parameter_names(given: Sequence[str] | None, sizes: Sizes) -> tuple[str, ...]:
    if given is None:
        counts = {"p": sizes.n_p, "x": sizes.n_x, "y": sizes.n_y}
        return tuple(f"{part}{i}" for part, count in counts.items() for i in range(count))
    names = tuple(given) if isinstance(given, list | tuple | np.ndarray) else ()
    are_texts = all(isinstance(name, str) for name in names)
    if not are_texts or len(names) != sizes.n or len(set(names)) < len(names):
        raise InputError(f"parameters: must be a list of {sizes.n} different names, one for each state")
    return tuple(map(str, names))
