"""How a filter runs in each form: what it carries, what its steps are given, and which steps are supplied."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ...cases.case import Case
from ...cases.support.arrays import Array
from ...implementations.numpy.dynamics import general, propagate
from ...implementations.numpy.information import InformationArray
from ...implementations.numpy.linalg import back_substitute, triangle
from ...implementations.numpy.substitution import substitution
from . import high_precision

State = tuple[Array, Array]
Step = Callable[..., State]


class Form(ABC):
    """One case, as a filter of some form meets it.

    Attributes:
        algorithm: What such a filter is held to, unless it declares another.
        carried: The names of the two arrays of its state.
        prior: The state before the first rows.
        measurements: For each epoch, the other arguments of `update`. The last has an entry for each row.
        dynamics: For each step, the other arguments of `predict`.
        offsets: For each step, the known input.
    """

    algorithm: ClassVar[str]
    carried: ClassVar[tuple[str, str]]
    prior: State
    measurements: list[tuple[Array, ...]]
    dynamics: list[tuple[Array, ...]]
    offsets: list[Array]
    update: Step
    predict: Step

    @abstractmethod
    def __init__(self, case: Case) -> None: ...

    @abstractmethod
    def shapes(self, n: int) -> tuple[tuple[int | None, ...], ...]:
        """Those of the state's two arrays. ``None`` is any length."""

    @abstractmethod
    def outputs(self, state: State) -> dict[str, Array]:
        """Those of one epoch."""

    def with_offset(self, state: State, offset: Array) -> State:
        x, spread = state
        return x + offset, spread


class Covariance(Form):
    algorithm = "kalman"
    carried = ("x", "P")

    def __init__(self, case: Case) -> None:
        form = case.covariance_form()
        self.prior = form.x0, form.P0
        self.measurements = list(zip(form.H, form.R, form.z, strict=True))
        self.dynamics = list(zip(form.F, form.Q, strict=True))
        self.offsets = form.offset
        self.update = high_precision.update_covariance
        self.predict = high_precision.predict_covariance

    def shapes(self, n: int) -> tuple[tuple[int | None, ...], ...]:
        return (n,), (n, n)

    def outputs(self, state: State) -> dict[str, Array]:
        x, P = state
        return {"estimate": x, "covariance": P}


class Factors(Form):
    algorithm = "square-root"
    carried = ("x", "S")

    def __init__(self, case: Case) -> None:
        form = case.factor_form()
        self.prior = form.x0, form.P0_root
        self.measurements = list(zip(form.H, form.R_root, form.z, strict=True))
        self.dynamics = list(zip(form.F, form.Q_root, strict=True))
        self.offsets = form.offset
        self.update = high_precision.update_root
        self.predict = high_precision.predict_root

    def shapes(self, n: int) -> tuple[tuple[int | None, ...], ...]:
        return (n,), (n, None)

    def outputs(self, state: State) -> dict[str, Array]:
        x, S = state
        if S.shape[1] != len(S):
            S = high_precision.square_root(S) if np.isfinite(S).all() else np.full((len(S),) * 2, np.nan)
        return {"estimate": x, "covariance": S @ S.T, "covariance_root": S}


class Information(Form):
    """The supplied steps are those of the built-in SRIF, whose errors every budget allows."""

    algorithm = "srif"
    carried = ("R", "z")

    def __init__(self, case: Case) -> None:
        form = case.information_form()
        self.prior = _triangular(form.R0, form.z0)
        self.measurements = list(zip(form.A, form.z, strict=True))
        self.dynamics = list(zip(form.Phi, form.G, form.Rw, form.zw, strict=True))
        self.offsets = form.offset
        self.update = _update_information
        self.predict = _predict_information

    def shapes(self, n: int) -> tuple[tuple[int | None, ...], ...]:
        return (n, n), (n,)

    def outputs(self, state: State) -> dict[str, Array]:
        R, z = _triangular(*state)
        root = back_substitute(R, np.eye(len(R)))
        estimate = back_substitute(R, z[:, None])[:, 0]
        return {"estimate": estimate, "covariance": root @ root.T, "information_root": state[0]}

    def with_offset(self, state: State, offset: Array) -> State:
        R, z = state
        return R, z + R @ offset


FORMS: dict[str, type[Form]] = {"covariance": Covariance, "factors": Factors, "information": Information}


def _triangular(R: Array, z: Array) -> State:
    """The same data equation, with an upper triangular R."""
    if not np.tril(R, -1).any():
        return R, z
    return _update_information(R, z, np.zeros((0, len(R))), np.zeros(0))


def _update_information(R: Array, z: Array, A: Array, y: Array) -> State:
    T = triangle(np.block([[R, z[:, None]], [A, y[:, None]]]))
    return T[:-1, :-1], T[:-1, -1]


def _predict_information(R: Array, z: Array, Phi: Array, G: Array, Rw: Array, zw: Array) -> State:
    info = InformationArray(tuple(map(str, range(len(z)))), *_triangular(R, z))
    if Rw.all():
        dynamics = general(info, Phi, G, Rw, zw, None)
    else:  # A state enters with no prior.
        dynamics = substitution(info, info.names, np.hstack([Phi, G]), np.zeros(len(z)), np.diag(Rw), zw)
    later, _ = propagate(info, dynamics)
    return later.R, later.z
