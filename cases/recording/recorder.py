"""Take down a run of an extended or linearised filter, step by step."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case, case_and_caveats
from ..files.contents import write_case
from ..files.formats import FORMATS, suffix_of
from ..files.paths import PathLike, naming
from ..files.results import write_result
from ..linalg import factors
from ..support.arrays import Array, checked, is_diagonal, numbers, reshaped
from ..support.errors import InputError
from .covariances import check_definite, covariance_of
from .linear_case import RECORDED_TIER, RecordedEpoch, case_keys
from .result import check_alike, checked_outputs, result_of


class Recorder:
    """What a filter of n states used and what it got, as a linear case and a result to judge.

    Call `predict`, `update` and `reset` as the filter does these things, in any order. Every array is
    copied. The filter's state is a *nominal*, about which it takes its partials, plus a *deviation*, which
    it estimates. An extended filter adds its estimate to the nominal after each update, and a linearised
    one never does.

    Args:
        P0: n×n. The covariance of the prior. A vector is its diagonal.
        x0: n. The prior's mean, as a deviation. The default is 0.
        R0, z0: n×n and n. In place of those two, the prior ``R0 X = z0 − ν``. `R0` may be singular.
        nominal: n. Give this, here and to `predict`, if the filter keeps only the whole state, so that its
            deviations are differences of two of those. The budget then allows for their rounding.
        name: What reports call the case.
        parameters: n names for the states.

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
    ) -> None:
        if (P0 is None) == (R0 is None) or (x0 if P0 is None else z0) is not None:
            raise InputError("P0, R0: give one prior: P0, with or without x0, or R0, with or without z0")
        key = "R0" if P0 is None else "P0"
        given = numbers(key, R0 if P0 is None else P0)
        self._n = n = len(np.atleast_1d(given))
        self._has_nominal = nominal is not None
        self._took_covariances = False
        if P0 is None:
            self._prior = {"R0": checked("R0", given, n, n), "z0": self._vector("z0", z0)}
        else:
            self._prior = {"P0": self._noise("P0", given, n), "x0": self._vector("x0", x0)}
        self._labels: dict[str, Any] = {"name": name, "parameters": parameters, "tier": RECORDED_TIER}
        self._epochs = [self._standstill(self._vector("nominal", nominal))]
        self.case()  # A fault in the prior or the names is better found before the run than after it.

    def predict(
        self,
        Phi: ArrayLike,
        Q: ArrayLike | None = None,
        *,
        G: ArrayLike | None = None,
        nominal: ArrayLike | None = None,
        **outputs: ArrayLike,
    ) -> None:
        """Record a time update, which starts a new epoch.

        Args:
            Phi: n×n. The transition of the deviation.
            Q: The covariance of the process noise: n×n, or n_w×n_w beside `G`. A vector is its diagonal.
            G: n×n_w. How the noise enters the state.
            nominal: n. The nominal state after the step, if the recorder was given one.
            **outputs: What the filter had after the step, as for `update`. They are needed if no update
                follows. If one does, only `estimate` and `covariance` are judged, as predictions.
        """
        check_alike(self._epochs, len(self._epochs) - 1)
        with self._naming("predict", len(self._epochs)):
            if (nominal is not None) != self._has_nominal:
                raise InputError("nominal: give it both to the Recorder and to every predict, or to neither")
            if Q is None and G is not None:
                raise InputError("Q: missing, but G needs it")
            epoch = self._standstill(self._vector("nominal", nominal))
            epoch.Phi = checked("Phi", Phi, self._n, self._n).copy()
            if Q is not None:
                inputs = np.eye(self._n) if G is None else self._inputs(G)
                covariance = self._noise("Q", Q, inputs.shape[1])
                epoch.G, epoch.Rw = factors.independent_inputs("Q", inputs, covariance)
            epoch.before = checked_outputs(outputs, self._n, None)
        self._epochs.append(epoch)

    def update(self, H: ArrayLike, R: ArrayLike, prefit: ArrayLike, **outputs: ArrayLike) -> None:
        """Record a measurement update of m rows. After another update, or a reset, it starts a new epoch.

        Args:
            H: m×n. The partials.
            R: m×m. The covariance of the measurements' errors. A vector or a number is its diagonal.
            prefit: m. The measurements less those computed from the nominal. NaN marks one that was not used.
            **outputs: What the filter had after the update and before any reset, the same ones each time:
                `estimate` (n, the deviation), `covariance`, `covariance_root`, `information_root` (n×n),
                `standard_deviation` (n), `residual_sum`, `log_likelihood`, `innovation`,
                `innovation_variance`, `residual` (m) and `gain` (m×n, the transpose of K).
        """
        last = self._epochs[-1]
        is_new = last.after is not None or bool(last.resets)
        if is_new:
            check_alike(self._epochs, len(self._epochs) - 1)
        with self._naming("update", len(self._epochs) - (not is_new)):
            residuals = numbers("prefit", prefit).ravel()
            if np.isinf(residuals).any():
                raise InputError("prefit: every entry must be finite, or NaN for one that was not used")
            m = len(residuals)
            is_used = ~np.isnan(residuals)
            partials = reshaped("H", numbers("H", H), (m, self._n))
            partials[~is_used] = 0
            partials = checked("H", partials, m, self._n)
            covariance = self._noise("R", R, m)
            check_definite("R", covariance[np.ix_(is_used, is_used)])
            after = checked_outputs(outputs, self._n, m)
        if is_new:
            moved = last.nominal + sum(last.resets) if self._has_nominal else last.nominal
            self._epochs.append(self._standstill(moved))
        epoch = self._epochs[-1]
        epoch.H = partials
        epoch.R = covariance
        epoch.prefit = residuals
        epoch.after = after

    def reset(self, correction: ArrayLike) -> None:
        """Record that the filter added `correction` (n) to its nominal, and took it off its deviation."""
        with self._naming("reset", len(self._epochs) - 1):
            self._epochs[-1].resets.append(checked("correction", correction, self._n).copy())

    def case(self, *, in_deviations: bool = False) -> Case:
        """The linear problem that the filter has solved so far. Each reset is an `offset`.

        Args:
            in_deviations: Whether to leave out a nominal that was recorded. The result does not go with
                that case, but algorithms are better compared on it.
        """
        epochs = self._epochs
        if in_deviations:
            epochs = [replace(epoch, nominal=np.zeros(self._n)) for epoch in epochs]
        states = "whole states" if self._has_nominal and not in_deviations else "deviations"
        labels = self._labels | {"description": f"A recorded run, in {states}."}
        case, _ = case_and_caveats(case_keys(self._prior, epochs) | labels)  # Its axes are not in doubt.
        return case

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
        case = self.case()
        outputs = result_of(self._epochs, case)
        metadata = {"case": case.name, "case_checksum": case.checksum}
        if self._took_covariances:
            metadata["form"] = "covariance"
        write_case(case, case_path)
        write_result(result_path, outputs, metadata)

    def _standstill(self, nominal: Array) -> RecordedEpoch:
        """An epoch that no step leads to, and that has no measurements yet."""
        n = self._n
        return RecordedEpoch(
            Phi=np.eye(n),
            G=np.zeros((n, 0)),
            Rw=np.zeros(0),
            nominal=nominal,
            H=np.zeros((0, n)),
            R=np.zeros((0, 0)),
            prefit=np.zeros(0),
        )

    def _vector(self, key: str, value: ArrayLike | None) -> Array:
        return np.zeros(self._n) if value is None else checked(key, value, self._n).copy()

    def _inputs(self, G: ArrayLike) -> Array:
        inputs = numbers("G", G)
        return checked("G", inputs[:, None] if inputs.shape == (self._n,) else inputs, self._n, None)

    def _noise(self, key: str, value: ArrayLike, size: int) -> Array:
        covariance = covariance_of(key, value, size)
        self._took_covariances |= not is_diagonal(covariance)
        return covariance

    @contextlib.contextmanager
    def _naming(self, call: str, epoch: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{call} at epoch {epoch}: {error}") from None
