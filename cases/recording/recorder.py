"""Take down a run of an extended or linearised filter, step by step."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case, case_and_caveats
from ..files.contents import write_case
from ..files.formats import FORMATS, suffix_of
from ..files.paths import PathLike, naming
from ..files.results import ResultFile, write_result_file
from ..linalg import factors
from ..support.arrays import Array, checked, handed_over, is_diagonal, numbers, reshaped
from ..support.errors import InputError
from ..support.limits import MAX_ENTRIES, MAX_EPOCHS, MAX_STATES, check_size
from .covariances import covariance_of, measurement_noise, nearest_covariance, root_of, square
from .epochs import Epochs, RecordedEpoch
from .linear_case import RECORDED_TIER, case_keys
from .log import write_record
from .prior import checked_prior
from .result import check_alike, checked_outputs, recording_of, result_of
from .slots import Slots, state_names

States = Sequence[str | int] | ArrayLike


class Recorder:
    """What a filter of n states used and what it got, as a linear case and a result to judge.

    Call `predict`, `resume`, `update` and `reset` as the filter does these things, in any order. Every array
    is copied. The filter's state is a *nominal*, about which it takes its partials, plus a *deviation*, which
    it estimates. An extended filter adds its estimate to the nominal after each update, and a linearised
    one never does.

    Args:
        P0: n×n. The covariance of the prior. A vector is its diagonal.
        x0: n. The prior's mean, as a deviation. The default is 0.
        R0, z0: n×n and n. In place of those two, the prior ``R0 X = z0 − ν``. `R0` may be singular.
        nominal: n. Give this, here and to `predict` and `resume`, if the filter keeps only the whole state.
            The budget then allows for the rounding of that.
        name: What reports call the case.
        parameters: n names for the states. With these, or `states`, and no prior, the run is a batch fit.
        states: The n states that the filter starts with, as names or whole numbers, if they change later.
        log: A file to write each call to as it is made, for ``srifcheck verify --run``. It is overwritten.

    Raises:
        InputError: Here and in each method: an array is wrong. The message names it and the epoch.
    """

    def __init__(
        self,
        *,
        P0: ArrayLike | None = None,
        x0: ArrayLike | None = None,
        R0: ArrayLike | None = None,
        z0: ArrayLike | None = None,
        nominal: ArrayLike | None = None,
        name: str = "recorded",
        parameters: Sequence[str] | None = None,
        states: States | None = None,
        log: PathLike | None = None,
    ) -> None:
        names = None if states is None else state_names(states)
        given = {"P0": P0, "x0": x0, "R0": R0, "z0": z0}
        self._prior, held = checked_prior(given, names if names is not None else parameters)
        self._name = name
        self._has_nominal = nominal is not None
        self._has_states = names is not None
        self._took_covariances = "P0" in self._prior and not is_diagonal(self._prior["P0"])
        self._has_prior = P0 is not None or R0 is not None
        self._gave_state = False
        # A fault in the prior or the names is better found before the run than after it.
        start, _ = case_and_caveats(self._prior | {"name": name, "parameters": parameters})
        if names is not None and len(names) != start.n:
            raise InputError(f"states: has {len(names)} entries, but the prior is of {start.n} states")
        self._parameters = None if parameters is None else start.parameters
        first_states = names or self._parameters or tuple(map(str, range(start.n)))
        first = RecordedEpoch.standstill(first_states, _vector("nominal", nominal, start.n))
        first.resumed = held
        self._epochs = Epochs(first)
        self._last_with_outputs = (0, first)
        self._log = None if log is None else os.path.abspath(log)
        labels = {"name": name, "parameters": self._parameters and list(self._parameters)}
        self._write("start", given | labels | {"nominal": nominal, "states": names and list(names)})

    def predict(
        self,
        Phi: ArrayLike,
        Q: ArrayLike | None = None,
        *,
        G: ArrayLike | None = None,
        nominal: ArrayLike | None = None,
        states: States | None = None,
        **outputs: ArrayLike,
    ) -> None:
        """Record a time update, which starts a new epoch.

        Args:
            Phi: n × the number of states before. The transition of the deviation.
            Q: The covariance of the process noise: n×n, or n_w×n_w beside `G`. A vector is its diagonal.
                A state that enters has its prior variance here.
            G: n×n_w. How the noise enters the state.
            nominal: n. The nominal state after the step, if the recorder was given one.
            states: The n states that the filter has from now on. Any others have left.
            **outputs: What the filter had after the step, as for `update`. They are needed if no update
                follows. If one does, only `estimate` and `covariance` are judged, as predictions.
        """
        self._check_outputs()
        with _naming("predict", len(self._epochs)):
            epoch = self._next_epoch(states, nominal)
            n = len(epoch.states)
            if Q is None and G is not None:
                raise InputError("Q: missing, but G needs it")
            epoch.Phi = checked("Phi", Phi, n, len(self._epochs.last.states)).copy()
            if Q is not None:
                inputs = np.eye(n) if G is None else _noise_inputs(G, n)
                covariance = covariance_of("Q", Q, inputs.shape[1])
                epoch.G, epoch.Rw = factors.independent_inputs("Q", inputs, covariance)
                self._took_covariances |= not is_diagonal(covariance)
            self._check_entering(epoch, "Q")
            epoch.before = checked_outputs(outputs, n, None)
        self._append(epoch, states)
        named = None if states is None else list(epoch.states)
        self._write("predict", {"Phi": Phi, "Q": Q, "G": G, "nominal": nominal, "states": named} | outputs)

    def resume(
        self,
        P: ArrayLike,
        *,
        x: ArrayLike | None = None,
        states: States | None = None,
        nominal: ArrayLike | None = None,
    ) -> None:
        """Record where the filter stands after steps that were not recorded. It starts a new epoch.

        Those steps, such as a time update in place, go unchecked, and the report says so.

        Args:
            P: n×n. The filter's covariance, even if it is asymmetric or indefinite. A vector is its diagonal.
            x: n. Its deviation. The default is 0.
            states: The n states that the filter has from now on. Any others have left.
            nominal: n. Its nominal state, if the recorder was given one.
        """
        self._check_outputs()
        first = self._epochs.first
        is_prior = not self._has_prior and len(self._epochs) == 1 and first.after is None
        with _naming("resume", 0 if is_prior else len(self._epochs)):
            epoch = self._next_epoch(states, nominal)
            n = len(epoch.states)
            covariance = square("P", P, n)
            epoch.resumed = {"estimate": _vector("x", x, n), "covariance": covariance}
            if not is_prior:
                epoch.Phi = np.zeros((n, len(self._epochs.last.states)))
                epoch.G = root_of(covariance)
                epoch.Rw = np.ones(epoch.G.shape[1])
                self._check_entering(epoch, "P")
        self._took_covariances |= not is_diagonal(covariance)
        if is_prior:
            self._prior = {"x0": epoch.resumed["estimate"], "P0": nearest_covariance(covariance)}
            self._has_prior = True
            self._has_states |= states is not None
            self._parameters = self._parameters if epoch.states == first.states else None
            self._epochs = Epochs(epoch)
        else:
            self._append(epoch, states)
        named = None if states is None else list(epoch.states)
        self._write("resume", {"P": P, "x": x, "nominal": nominal, "states": named})

    def update(
        self,
        H: ArrayLike,
        R: ArrayLike,
        prefit: ArrayLike,
        *,
        state: ArrayLike | None = None,
        **outputs: ArrayLike,
    ) -> None:
        """Record a measurement update of m rows. After another update, or a reset, it starts a new epoch.

        Args:
            H: m×n. The partials.
            R: m×m. The covariance of the measurements' errors. A vector or a number is its diagonal.
            prefit: m. The measurements less those computed from the nominal. NaN marks one that was not used.
            state: n. The whole state after the update, for a recorder that was given the nominal. It stands
                for both the `estimate` and the `reset` by it.
            **outputs: What the filter had after the update and before any reset, the same ones each time:
                `estimate` (n, the deviation), `covariance`, `covariance_root`, `information_root` (n×n),
                `standard_deviation` (n), `residual_sum`, `log_likelihood`, `innovation`,
                `innovation_variance`, `residual` (m) and `gain` (m×n, the transpose of K).
        """
        epoch = last = self._epochs.last
        n = len(last.states)
        if last.after is not None or last.resets:
            self._check_outputs()
            moved = last.nominal + sum(last.resets) if self._has_nominal else last.nominal
            epoch = RecordedEpoch.standstill(last.states, moved)
        with _naming("update", len(self._epochs) - (epoch is last)):
            residuals = numbers("prefit", prefit).ravel()
            if np.isinf(residuals).any():
                raise InputError("prefit: every entry must be finite, or NaN for one that was not used")
            m = len(residuals)
            is_used = ~np.isnan(residuals)
            partials = reshaped("H", numbers("H", H), (m, n))
            partials[~is_used] = 0
            partials = checked("H", partials, m, n)
            noise = measurement_noise(R, is_used)
            after = checked_outputs(outputs, n, m)
            if state is not None:
                if not self._has_nominal or "estimate" in after:
                    raise InputError("state: stands in place of estimate, and needs the nominal at the start")
                after["estimate"] = reshaped("state", numbers("state", state), (n,)) - epoch.nominal
        if epoch is not last:
            self._append(epoch, None)
        epoch.H = partials
        epoch.R = noise
        epoch.prefit = residuals
        epoch.after = after
        self._took_covariances |= noise.ndim == 2
        self._gave_state = state is not None
        if self._gave_state:
            epoch.resets.append(np.where(np.isfinite(after["estimate"]), after["estimate"], 0.0))
        self._write("update", {"H": H, "R": R, "prefit": prefit, "state": state} | outputs)

    def reset(self, correction: ArrayLike) -> None:
        """Record that the filter added `correction` (n) to its nominal, and took it off its deviation."""
        last = self._epochs.last
        with _naming("reset", len(self._epochs) - 1):
            if self._gave_state:
                raise InputError("the update was given state, which is a reset already; leave this one out")
            last.resets.append(checked("correction", correction, len(last.states)).copy())
        self._write("reset", {"correction": correction})

    def case(self, *, in_deviations: bool = False) -> Case:
        """The linear problem that the filter has solved so far. Each reset is an `offset`.

        Args:
            in_deviations: Whether to leave out a nominal that was recorded. The result does not go with
                that case, but algorithms are better compared on it.
        """
        return self._case(self._slots(), whole_states=self._has_nominal and not in_deviations)

    def write(self, case_path: PathLike, result_path: PathLike) -> None:
        """Write the two files that ``srifcheck verify --case CASE --result RESULT`` takes.

        Args:
            case_path: For the case. Its suffix, ``.npz``, ``.json``, ``.mat`` or ``.txt``, names the format.
            result_path: Another file, for the outputs.
        """
        with naming(result_path):
            suffix_of(result_path, FORMATS)
            if os.path.realpath(case_path) == os.path.realpath(result_path):
                raise InputError("is named twice, and the result would overwrite the case")
        run = run_of(self)
        write_case(run.case, case_path)
        write_result_file(result_path, run.result)

    def _slots(self) -> Slots:
        return Slots.of(epoch.states for epoch in self._epochs)

    def _case(self, slots: Slots, whole_states: bool) -> Case:
        parameters = self._parameters
        if self._has_states:
            labels = dict(zip(self._epochs.first.states, parameters, strict=True)) if parameters else {}
            labelled = [labels.get(name, name) for name in slots.names]
            parameters = labelled if len(set(labelled)) == slots.n else slots.names
        keys = handed_over(case_keys(self._prior, self._epochs, slots, whole_states))
        keys |= {"name": self._name, "tier": RECORDED_TIER, "parameters": parameters}
        keys["description"] = f"A recorded run, in {'whole states' if whole_states else 'deviations'}."
        case, _ = case_and_caveats(keys)  # Its axes are not in doubt.
        return case

    def _next_epoch(self, states: States | None, nominal: ArrayLike | None) -> RecordedEpoch:
        if (nominal is not None) != self._has_nominal:
            raise InputError("nominal: give it both at the start and to every predict and resume, or to none")
        names = self._epochs.last.states if states is None else state_names(states)
        check_size("states: their number", len(names), MAX_STATES)
        return RecordedEpoch.standstill(names, _vector("nominal", nominal, len(names)))

    def _check_entering(self, epoch: RecordedEpoch, key: str) -> None:
        earlier = self._epochs.last.states
        if epoch.states == earlier:
            return
        has_source = np.count_nonzero(np.hstack([epoch.Phi, epoch.G]), axis=1) > 0
        for name, is_given in zip(epoch.states, has_source, strict=True):
            if not is_given and name not in earlier:
                raise InputError(
                    f"{key}: the state {name} enters with a variance of 0; leave it out of states until it "
                    "has one"
                )

    def _check_outputs(self) -> None:
        """The last epoch is complete, so it must have the outputs that earlier ones had."""
        last = (len(self._epochs) - 1, self._epochs.last)
        check_alike(self._last_with_outputs, last)

    def _append(self, epoch: RecordedEpoch, states: States | None) -> None:
        count = len(self._epochs) + 1
        check_size("the number of epochs", count, MAX_EPOCHS)
        check_size("the number of entries in the covariances", count * len(epoch.states) ** 2, MAX_ENTRIES)
        if self._epochs.last.outputs is not None:
            self._last_with_outputs = (len(self._epochs) - 1, self._epochs.last)
        self._epochs.append(epoch)
        self._has_states |= states is not None
        self._gave_state = False

    def _write(self, call: str, arguments: dict[str, Any]) -> None:
        if self._log is not None:
            write_record(self._log, call, arguments)


@dataclass(frozen=True)
class RecordedRun:
    """A `case`, and the `result` that the recorded filter got on it."""

    case: Case
    result: ResultFile


def run_of(recorder: Recorder) -> RecordedRun:
    """What `Recorder.write` writes."""
    recorder._check_outputs()
    epochs = recorder._epochs
    slots = recorder._slots()
    case = recorder._case(slots, recorder._has_nominal)
    metadata = {"case": case.name, "case_checksum": case.checksum}
    if recorder._took_covariances:
        metadata["form"] = "covariance"
    outputs = result_of(recorder._prior, epochs, slots, case)
    return RecordedRun(case, ResultFile(outputs, metadata, {}, recording_of(epochs, slots)))


def _vector(key: str, value: ArrayLike | None, n: int) -> Array:
    return np.zeros(n) if value is None else checked(key, value, n).copy()


def _noise_inputs(G: ArrayLike, n: int) -> Array:
    inputs = numbers("G", G)
    return checked("G", inputs[:, None] if inputs.shape == (n,) else inputs, n, None)


@contextlib.contextmanager
def _naming(call: str, epoch: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{call} at epoch {epoch}: {error}") from None
