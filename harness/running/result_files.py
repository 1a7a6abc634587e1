"""A result file, which a program has just written or which was made elsewhere, as the outputs of a case."""

from dataclasses import replace
from pathlib import Path

from ...cases.case import Case
from ...cases.files.formats import read_keys
from ...cases.files.paths import PathLike, naming
from ...cases.files.results import RECORDING_KEYS, Recording, ResultFile, result_of
from ...cases.outputs import output_shapes
from ...cases.recording.linear_case import RECORDED_TIER
from ...cases.support.arrays import checked, fits, handed_over
from ...cases.support.errors import InputError


def read_for(case: Case, path: PathLike) -> ResultFile:
    """With the singleton dimensions put back that other languages drop or add. NumPy keeps its shapes."""
    keys = read_keys(path)
    with naming(path):
        if "z" in keys:
            raise InputError("z: this is a case file, and not a result")
        file = result_of(handed_over(keys))
        if file.outputs and "unsupported" in file.metadata:
            raise InputError("unsupported: it declines the case, and yet it has outputs")
        if file.recording is not None:
            if case.tier != RECORDED_TIER:
                key = next(key for key in RECORDING_KEYS if key in keys)
                raise InputError(f"{key}: is no output, and only the result of a recorded run may have it")
            file = replace(file, recording=_fitted(file.recording, case))
    if Path(path).suffix.lower() == ".npz":
        return file
    outputs = dict(file.outputs)
    for name, shape in output_shapes(case).items():
        if name in outputs and fits(outputs[name].shape, shape):
            outputs[name] = outputs[name].reshape(shape)
    return replace(file, outputs=outputs)


def _fitted(recording: Recording, case: Case) -> Recording:
    epochs = recording.resumed_epochs
    if (epochs >= case.n_epochs).any():
        raise InputError(f"resumed_epochs: has {epochs.max()}, but the case has {case.n_epochs} epochs")
    covariance = checked("resumed_covariance", recording.resumed_covariance, len(epochs), case.n, case.n)
    nominal = recording.nominal
    if nominal is not None:
        nominal = checked("nominal", nominal, case.n_epochs, case.n)
    return Recording(epochs, covariance, nominal)
