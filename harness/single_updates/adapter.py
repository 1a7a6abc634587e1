"""The filter that is built around a user's steps, and the replay of those steps for a benchmark."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.model.features import parse_features
from ...cases.support.arrays import Array
from ...cases.support.errors import InputError, suggestion
from ...reference.algorithms.standards import parse_standard
from ..running.outcome import Broke
from .forms import FORMS, Form, Information, State, Step

Outputs = dict[str, Array]
_HANDLED_OUTSIDE_THE_STEPS = ("offset", "full-Rw")


@dataclass(frozen=True)
class _Call:
    """One call of a user's step. `overwritten` says of each argument whether the step wrote to it."""

    step: Step
    arguments: tuple[Array, ...]
    overwritten: tuple[bool, ...]


def from_steps(
    form: str,
    *,
    update: Callable[..., Any] | None = None,
    predict: Callable[..., Any] | None = None,
    algorithm: str | None = None,
) -> Any:
    """An adapter for `verify`, `hunt`, `bench` and pytest, from one or both steps of a filter.

    A step that is left out is supplied, and is never what fails. Known inputs and epochs without rows are
    handled outside the steps. A step may overwrite its arguments. The adapter is a function, and takes
    declarations such as ``run.states`` as any other does.

    Args:
        form: ``"covariance"``, ``"factors"`` or ``"information"``.
        update: The measurement update. By form, ``(x, P, H, R, z) → x, P``, ``(x, S, H, R_root, z) → x, S``
            or ``(R, z, A, y) → R, z``.
        predict: The time update. By form, ``(x, P, F, Q) → x, P``, ``(x, S, F, Q_root) → x, S`` or
            ``(R, z, Phi, G, Rw, zw) → R, z``.
        algorithm: What the steps are held to. By form, the default is ``kalman``, ``square-root`` or
            ``srif``.
    """
    steps = _checked_steps(form, update, predict)
    if algorithm is not None:
        parse_standard(algorithm, "from_steps: algorithm")

    def filtered(case: Case, calls: list[_Call] | None) -> Outputs:
        if FORMS[form] is Information and predict is not None:
            _decline_white_noise(case, adapter.accepts)
        return _Filter(FORMS[form](case), case.n, steps, calls).outputs()

    def run(case: Case) -> Outputs:
        return filtered(case, None)

    def prepare(case: Case) -> Callable[[], Outputs]:
        calls: list[_Call] = []
        outputs = filtered(case, calls)
        return lambda: _replayed(calls, outputs)

    adapter: Any = run
    adapter.__name__ = "+".join(getattr(step, "__name__", role) for role, step in steps.items())
    adapter.algorithm = algorithm or FORMS[form].algorithm
    adapter.accepts = list(_HANDLED_OUTSIDE_THE_STEPS)
    adapter.prepare = prepare
    return adapter


def _checked_steps(form: object, update: object, predict: object) -> dict[str, Any]:
    if not isinstance(form, str) or form not in FORMS:
        hint = suggestion(form, FORMS) if isinstance(form, str) else ""
        raise InputError(f"from_steps: form: {form!r} is not one of {', '.join(FORMS)}{hint}")
    steps = {role: step for role, step in (("update", update), ("predict", predict)) if step is not None}
    if not steps:
        raise InputError("from_steps: give update=, predict= or both, or none of your code would be checked")
    for role, step in steps.items():
        if not callable(step):
            raise InputError(f"from_steps: {role}: must be a function, not {type(step).__name__}")
    return steps


def _decline_white_noise(case: Case, accepts: object) -> None:
    """A white p is no feature, as epoch-state dynamics need no inverse of Φ. A general time update may."""
    has_white_noise = case.M is not None and not case.M.all()
    if has_white_noise and "singular-transition" not in parse_features(accepts, "accepts"):
        raise NotImplementedError(
            "white noise states make Phi singular; if predict can take that, add singular-transition to "
            "run.accepts"
        )


@dataclass(frozen=True)
class _Filter:
    """The loop over one case. It adds each call of the user's `steps` to `calls`, if that is a list."""

    form: Form
    n: int
    steps: dict[str, Step]
    calls: list[_Call] | None

    def outputs(self) -> Outputs:
        form = self.form
        state = form.prior
        epochs = []
        for j, rows in enumerate(form.measurements):
            if j > 0:
                state = self._after("predict", state, form.dynamics[j - 1])
                if form.offsets[j - 1].any():
                    state = form.with_offset(state, form.offsets[j - 1])
            predicted = form.outputs(state)
            if len(rows[-1]):
                state = self._after("update", state, rows)
            outputs = form.outputs(state)
            outputs["predicted_estimate"] = predicted["estimate"]
            outputs["predicted_covariance"] = predicted["covariance"]
            epochs.append(outputs)
        return {name: np.array([epoch[name] for epoch in epochs]) for name in epochs[0]}

    def _after(self, role: str, state: State, model: tuple[Array, ...]) -> State:
        if role in self.steps:
            return self._users_step(role, (*state, *model))
        if not all(np.isfinite(array).all() for array in state):
            return state  # The user's step has failed, and its numbers are what the report should show.
        return getattr(self.form, role)(*state, *model)

    def _users_step(self, role: str, arguments: tuple[Array, ...]) -> State:
        step = self.steps[role]
        copies = [array.copy() for array in arguments]
        state = self._checked(role, step(*copies))
        if self.calls is not None:
            overwritten = [
                one.tobytes() != copy.tobytes() for one, copy in zip(arguments, copies, strict=True)
            ]
            self.calls.append(_Call(step, tuple(array.copy() for array in arguments), tuple(overwritten)))
        return state

    def _checked(self, role: str, returned: object) -> State:
        """What a user's step returned, as arrays of our own."""
        names = self.form.carried
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            found = f"{len(returned)} values" if isinstance(returned, tuple) else type(returned).__name__
            raise Broke(f"{role} returned {found}, not the pair {', '.join(names)}")
        arrays = []
        for name, value, shape in zip(names, returned, self.form.shapes(self.n), strict=True):
            try:
                array = np.array(value)
            except ValueError:
                array = np.array(None)
            if array.dtype.kind not in "fiu":
                raise Broke(f"{role} returned {name} that is not an array of real numbers")
            if len(shape) == 1 and array.shape == (self.n, 1):
                array = array[:, 0]
            if not _has_shape(array, shape):
                wanted = str(shape).replace("None", "k")
                raise Broke(f"{role} returned {name} with the shape {array.shape}, not {wanted}")
            arrays.append(array.astype(float))
        return arrays[0], arrays[1]


def _has_shape(array: Array, shape: tuple[int | None, ...]) -> bool:
    lengths = zip(shape, array.shape, strict=False)
    return array.ndim == len(shape) and all(wanted in (None, length) for wanted, length in lengths)


def _replayed(calls: list[_Call], outputs: Outputs) -> Outputs:
    """Call the user's steps again with what they were given in the run that gave these `outputs`."""
    for call in calls:
        if any(call.overwritten):
            pairs = zip(call.arguments, call.overwritten, strict=True)
            call.step(*(array.copy() if is_overwritten else array for array, is_overwritten in pairs))
        else:
            call.step(*call.arguments)
    return outputs
