"""A result file, which a program has just written or which was made elsewhere, as the outputs of a case."""

from dataclasses import replace
from pathlib import Path

from ...cases.case import Case
from ...cases.files.formats import read_keys
from ...cases.files.paths import PathLike, naming
from ...cases.files.results import ResultFile, result_of
from ...cases.outputs import output_shapes
from ...cases.support.arrays import fits
from ...cases.support.errors import InputError


def read_for(case: Case, path: PathLike) -> ResultFile:
    """With the singleton dimensions put back that other languages drop or add. NumPy keeps its shapes."""
    keys = read_keys(path)
    with naming(path):
        if "z" in keys:
            raise InputError("z: this is a case file, and not a result")
        file = result_of(keys)
        if file.outputs and "unsupported" in file.metadata:
            raise InputError("unsupported: it declines the case, and yet it has outputs")
    if Path(path).suffix.lower() == ".npz":
        return file
    outputs = dict(file.outputs)
    for name, shape in output_shapes(case).items():
        if name in outputs and fits(outputs[name].shape, shape):
            outputs[name] = outputs[name].reshape(shape)
    return replace(file, outputs=outputs)
