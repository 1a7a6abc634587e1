"""Read MATLAB's ``-v7.3``: HDF5, with every array transposed."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

from ....support.errors import InputError
from ....support.limits import MAX_DIMENSIONS, check_shapes
from .values import cells_in_order, check_cell, dense, refusal, text_rows

_NUMBERS = ("double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))


def variables(file: BinaryIO) -> Iterator[tuple[str, Any]]:
    """The name and value of each variable in an open `file`, or each field if its only one is a struct."""
    with h5py.File(file, "r") as root:
        nodes = _members(root)
        if len(nodes) == 1:
            (only,) = nodes.values()
            if isinstance(only, h5py.Group) and _class(only) == "struct":
                nodes = _members(only)
        for key in sorted(nodes, key=lambda key: key != "format_version"):
            yield key, _value(key, nodes[key])


def _members(group: Any) -> dict[str, Any]:
    """Names that start with # are MATLAB's own, such as the store of every cell's content."""
    for key in group:
        if not isinstance(group.get(key, getlink=True), h5py.HardLink):
            raise InputError(f"{key}: is a link, which is not followed")
    return {key: group[key] for key in group if not key.startswith("#")}


def _class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "struct" if isinstance(node, h5py.Group) else "double")
    return name.decode() if isinstance(name, bytes) else str(name)


def _value(key: str, node: Any) -> Any:
    kind = _class(node)
    if kind not in (*_NUMBERS, "char", "cell"):
        raise refusal(key, "struct" if kind == "struct" else "object")
    if "MATLAB_sparse" in node.attrs:
        return _sparse(key, node)
    if node.attrs.get("MATLAB_empty", 0):
        return _empty(key, node) if kind in _NUMBERS else []
    if kind == "cell":
        check_cell(key, node.shape)
        references = _stored(key, node, "O")
        cells = [_cell(key, node.file[reference]) for reference in references.T.ravel()]
        return cells_in_order(key, cells, references.shape)
    stored = _stored(key, node, "biuf")
    return text_rows(np.atleast_2d(stored)) if kind == "char" else stored


def _stored(key: str, node: Any, kinds: str) -> NDArray[Any]:
    """A dataset, the way round that MATLAB shows it. `kinds` are the NumPy kinds that it may have."""
    if node.external or node.is_virtual:
        raise InputError(f"{key}: keeps its numbers in another file, which is not followed")
    if node.dtype.names == ("real", "imag") or node.dtype.kind == "c":
        raise refusal(key, "complex")
    if node.dtype.kind not in kinds:
        # The fields of a struct array are references too.
        raise refusal(key, "struct" if node.dtype.kind == "O" else "object")
    check_shapes({key: node.shape})
    return np.asarray(node[()]).T


def _empty(key: str, node: Any) -> NDArray[Any]:
    """An empty array is stored as its shape."""
    shape = tuple(map(int, _stored(key, node, "iu").ravel()[: MAX_DIMENSIONS + 1]))
    check_shapes({key: shape})
    if 0 not in shape:
        raise ValueError(f"{key} is marked as empty but has shape {shape}")
    return np.zeros(shape)


def _cell(key: str, node: Any) -> str:
    if _class(node) != "char":
        raise refusal(key, "cell")
    return "\n".join(_value(key, node))


def _sparse(key: str, group: Any) -> NDArray[Any]:
    """A matrix of zeros has no row indices and no data."""
    nodes = _members(group)
    shape = (int(group.attrs["MATLAB_sparse"]), nodes["jc"].size - 1)
    check_shapes({key: shape})
    parts = (
        _stored(f"{key}.{name}", nodes[name], "biuf").ravel() if name in nodes else np.zeros(0, int)
        for name in ("ir", "jc", "data")
    )
    return dense(shape, *parts)
