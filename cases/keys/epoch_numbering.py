"""Ways of numbering the epochs that state another problem than the one that was meant.

What cannot be meant is refused. What can is read as it stands, with a caveat that says how to confirm it.
A case that gives `epoch` and `n_epochs`, as the normal form does, has confirmed it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array
from ..support.errors import InputError
from .sizes import Sizes, dynamics_keys, step_shapes


def check_dynamics_have_epochs(given: Mapping[str, Array], sizes: Sizes) -> None:
    """Refuse dynamics that are `given` once, if nothing says over which epochs they act."""
    dynamics = dynamics_keys(given)
    if not dynamics or given.keys() & {"epoch", "n_epochs", "active"}:
        return
    # MATLAB saves a number as 1×1 and a vector as 1×n, and so they look like the dynamics of one step.
    only_looks_like_a_step = sizes.n_epochs == 2 and all(given[key].ndim < 3 for key in dynamics)
    if sizes.n_epochs == 1 or (only_looks_like_a_step and sizes.m > 1):
        raise InputError(
            f"epoch: missing, but there are dynamics ({', '.join(dynamics)}), which act only between epochs; "
            "give each row's epoch, counted from 0, or its time as time. For a prediction from epoch 0, give "
            "n_epochs"
        )


def epoch_caveats(given: Mapping[str, Array], sizes: Sizes, time: NDArray[Any] | None) -> list[str]:
    """What is doubtful about the epochs of a valid case.

    Args:
        given: Its numeric keys, respelt but in the shapes that the user gave.
        sizes: Its dimensions.
        time: The times that its epochs were made from, if they were.
    """
    if "epoch" not in given:
        return _without_epochs(sizes)
    if "n_epochs" in given or not sizes.m:
        return []
    dynamics = dynamics_keys(given)
    if dynamics and sizes.n_epochs == 1:
        return [
            f"{'epoch' if time is None else 'time'}: every row is at epoch 0, so the dynamics "
            f"({', '.join(dynamics)}) are never used. Give each row its own epoch or time; if one epoch is "
            "meant, give n_epochs = 1"
        ]
    if time is not None:
        return _of_times(np.unique(time), sizes)
    used = np.unique(given["epoch"]).astype(int)
    if dynamics and used.tolist() == [1] and sizes.n_epochs == 2:
        return []  # One step and then one update. Counted from 1, it would have no use for its dynamics.
    return _of_numbers(used, sizes, _counts_its_steps(given, sizes))


def _without_epochs(sizes: Sizes) -> list[str]:
    if sizes.m < 2 or sizes.n_epochs == 1:
        return []
    return [
        f"epoch: missing, so all {sizes.m} rows are at the first of the {sizes.n_epochs} epochs. Give each "
        "row's epoch, counted from 0, or its time as time; if that is meant, give epoch = 0"
    ]


def _counts_its_steps(given: Mapping[str, Array], sizes: Sizes) -> bool:
    """Whether some array has an entry for each step or epoch, and so shows that there are that many."""
    shapes = step_shapes(given, sizes.n, sizes.n_p, sizes.n_x, sizes.n_w)
    return "active" in given or any(given[key].size > np.prod(shapes[key]) for key in dynamics_keys(given))


def _of_numbers(used: NDArray[np.int_], sizes: Sizes, counts_its_steps: bool) -> list[str]:
    """`used` are the epochs that have rows. A few gaps among them are outages, but mostly gaps are times."""
    confirm = f"if {sizes.n_epochs} epochs are meant, give n_epochs = {sizes.n_epochs}"
    gaps = np.diff(used)
    if 2 * np.count_nonzero(gaps > 1) > len(gaps) and not counts_its_steps:
        shown = ", ".join(map(str, used[:3])) + (", …" if len(used) > 3 else "")
        return [
            f"epoch: {shown} are read as counts of steps, which makes {sizes.n_epochs} epochs, only "
            f"{len(used)} of them with rows. If they are times, name them time instead of epoch; {confirm}"
        ]
    first = used[0]
    if first:
        updates = "a time update comes" if first == 1 else f"{first} time updates come"
        return [
            f"epoch: starts at {first}, but epochs count from 0, so {updates} before the first row. "
            f"If the prior holds at the first row, subtract {first}, or name it time instead of epoch; "
            f"{confirm}"
        ]
    return []


def _of_times(times: NDArray[Any], sizes: Sizes) -> list[str]:
    """`times` are the distinct ones, in rising order."""
    caveats = []
    confirm = f"if that is meant, give n_epochs = {sizes.n_epochs}"
    if sizes.n_epochs > len(times):
        caveats.append(
            f"time: has {len(times)} distinct values, but the dynamics make {sizes.n_epochs} epochs, so the "
            f"last {sizes.n_epochs - len(times)} have no rows. The first step starts at the first time; "
            f"{confirm}"
        )
    rounded = times.astype(float)
    are_close = np.diff(rounded) <= 4 * np.spacing(np.abs(rounded[1:]))
    for i in [i for i in np.flatnonzero(are_close) if not all(map(_is_a_count, times[i : i + 2]))][:1]:
        caveats.append(
            f"time: {times[i]} and {times[i + 1]} differ only by rounding, but are two epochs. Give the rows "
            f"of an epoch the very same time; {confirm}"
        )
    return caveats


def _is_a_count(time: Any) -> bool:
    """Whether a `time` was given as an integer, such as of nanoseconds, which nothing has rounded."""
    return isinstance(time, int | np.integer)
