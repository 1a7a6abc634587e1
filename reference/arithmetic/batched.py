"""Floating-point linear algebra on stacks of matrices, where one matrix must not spoil the others."""

from typing import Any

import numpy as np

from ...cases.support.arrays import Array
from .protocol import Numbers


def each(function: Any, *stacks: Numbers) -> Numbers:
    """Apply a NumPy routine along the first axis. Where it breaks down, the result is NaN."""
    try:
        return function(*stacks)
    except np.linalg.LinAlgError:
        if len(stacks[0]) == 1:
            return np.full_like(stacks[-1], np.nan)
        half = len(stacks[0]) // 2
        first = each(function, *(stack[:half] for stack in stacks))
        second = each(function, *(stack[half:] for stack in stacks))
        return np.concatenate([first, second])


def column_norms(array: Numbers) -> Array:
    """The norm of each column, as a row. The squares neither overflow nor underflow."""
    largest = np.abs(array).max(axis=-2, keepdims=True, initial=0.0).astype(float)
    scaled = array / np.where(largest > 0, largest, 1)
    return largest * np.sqrt(np.einsum("...ij,...ij->...j", scaled, scaled))[..., None, :]


def diagonal_of(matrix: Numbers) -> Numbers:
    return matrix.diagonal(0, -2, -1)


def lu(matrix: Array, **options: bool) -> Any:
    """`scipy.linalg.lu`. It is imported on first use, since SciPy would dominate a worker's start-up time."""
    from scipy import linalg

    return linalg.lu(matrix, **options)
