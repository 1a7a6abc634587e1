"""The immutable statement of one estimation problem."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import exact, forms
from .errors import InputError
from .normal_form import ARRAYS, DIMENSIONS, normal_form
from .shapes import Array


class Case:
    """A linear estimation problem on the state ``[p, x, y]``, built from the keys of a case file.

    Each key of the normal form is a read-only attribute, ``None`` where the case does not have it.
    The rows are sorted by epoch, and missing measurements are gone.
    """

    name: str
    description: str
    tier: str
    parameters: tuple[str, ...]
    n_p: int
    n_x: int
    n_y: int
    n_epochs: int
    R0: Array
    z0: Array
    A: Array
    z: Array
    sigma: Array
    epoch: NDArray[np.int64]
    corr: Array | None
    M: Array | None
    Vp: Array | None
    Phi: Array | None
    G: Array | None
    Rw: Array | None
    zw: Array | None
    actual_R0: Array | None
    actual_sigma: Array | None
    actual_Rw: Array | None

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
        sizes, arrays = normal_form(keys)
        labels = {"name": name, "description": description, "tier": tier}
        for key, label in labels.items():
            if not isinstance(label, str):
                raise InputError(f"{key}: must be text")
        if parameters is None:
            counts = {"p": sizes.n_p, "x": sizes.n_x, "y": sizes.n_y}
            parameters = [f"{part}{i}" for part, count in counts.items() for i in range(count)]
        names = tuple(parameters) if isinstance(parameters, list | tuple | np.ndarray) else ()
        if not all(isinstance(entry, str) for entry in names) or not len(set(names)) == len(names) == sizes.n:
            raise InputError(f"parameters: must be a list of {sizes.n} different names, one for each state")
        state = {key: getattr(sizes, key) for key in DIMENSIONS} | dict.fromkeys(ARRAYS) | arrays | labels
        self.__setstate__(state | {"parameters": tuple(map(str, names))})

    def __setstate__(self, state: dict[str, Any]) -> None:
        for key, value in state.items():
            if isinstance(value, np.ndarray):
                # Backed by bytes, so that not even `setflags` makes it writable. Adding 0 turns −0 into 0.
                value = np.frombuffer((value + 0).tobytes(), value.dtype).reshape(value.shape)
            self.__dict__[key] = value

    def __setattr__(self, key: str, value: object) -> NoReturn:
        raise AttributeError(f"a Case is immutable; use replace({key}=...)")

    def __delattr__(self, key: str) -> NoReturn:
        raise AttributeError("a Case is immutable")

    def __repr__(self) -> str:
        sizes = ", ".join(f"{key}={getattr(self, key)}" for key in DIMENSIONS)
        return f"<Case {self.name!r}: {sizes}, {len(self.z)} rows>"

    @property
    def n(self) -> int:
        return self.n_p + self.n_x + self.n_y

    @property
    def q(self) -> int:
        """``n_p + n_x``, the states that are not constant parameters."""
        return self.n_p + self.n_x

    @property
    def has_actual_statistics(self) -> bool:
        return any(array is not None for array in (self.actual_R0, self.actual_sigma, self.actual_Rw))

    @cached_property
    def has_y_prior(self) -> bool:
        """Whether there are y parameters and the prior alone gives each a finite variance."""
        return self.n_y > 0 and exact.rank(self.R0) - exact.rank(self.R0[:, : self.q]) == self.n_y

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the numbers in normal form; labels do not count."""
        digest = hashlib.sha256()
        for key, value in self.arrays().items():
            digest.update(f"{key}{value.shape}".encode())
            digest.update(np.asarray(value, "<f8").tobytes())
        return digest.hexdigest()

    def arrays(self) -> dict[str, Any]:
        """The numeric keys in normal form, as copies that the caller may overwrite."""
        sizes = {key: np.int64(getattr(self, key)) for key in DIMENSIONS}
        return sizes | {key: array.copy() for key in ARRAYS if (array := getattr(self, key)) is not None}

    def replace(self, **changes: Any) -> "Case":
        """A new case with these keys changed; ``None`` removes a key."""
        labels = {"name": self.name, "description": self.description, "tier": self.tier}
        keys: dict[str, Any] = {**self.arrays(), **labels, "parameters": self.parameters, **changes}
        return Case(**keys)

    def rows(self, j: int) -> slice:
        """The rows of `A`, `z` and `sigma` that belong to epoch `j`."""
        start, stop = np.searchsorted(self.epoch, [j, j + 1])
        return slice(int(start), int(stop))

    def information_form(self) -> forms.InformationForm:
        """The problem epoch by epoch, with unit-variance measurement rows."""
        return forms.information_form(self)

    def covariance_form(self) -> forms.CovarianceForm:
        """The problem as Kalman filter libraries take it.

        Raises `NotImplementedError` if the prior is singular, so an adapter reports such a case unsupported.
        """
        return forms.covariance_form(self)

    @staticmethod
    def from_form(form: forms.InformationForm | forms.CovarianceForm, **keys: Any) -> "Case":
        """Build a case from per-epoch lists. `keys` adds others, such as `name` or `n_y`."""
        return Case(**(forms.keys_of(form) | keys))
