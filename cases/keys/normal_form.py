"""Validate the keys of a case and bring them to the normal form that `Case.arrays` returns."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import EPOCH_FIRST, Array, require
from ..support.errors import InputError
from .dynamics import normalise_dynamics, normalise_slots
from .epoch_last import axis_caveats, is_list_of_arrays, permute_hint
from .epoch_numbering import check_dynamics_have_epochs, epoch_caveats
from .measurements import normalise_rows
from .names import ARRAYS, check_partners, numeric_keys
from .prior import normalise_prior
from .rounded_covariances import mend_covariances
from .sizes import Sizes, shaped, weight_caveats
from .spellings import SPELLINGS, exact_times, in_users_words, respelt


class NormalForm(NamedTuple):
    """The dimensions, the arrays in the shapes that `Problem` lists, and each row's place as it was given."""

    sizes: Sizes
    arrays: dict[str, NDArray[Any]]
    places: NDArray[np.intp]


def normal_form(values: Mapping[str, Any]) -> tuple[NormalForm, list[str]]:
    """Check everything, drop missing measurements, sort the rows by epoch and fill in the defaults.

    Args:
        values: The numeric arguments of `Case`, by key, as the user gave them.

    Returns:
        The normal form, and a caveat for each thing that may have been meant otherwise than it was read.
    """
    written = numeric_keys(values)
    time = exact_times(values["time"]) if "time" in written else None
    given = respelt(written, time)
    of_rounding = mend_covariances(given)
    try:
        check_partners(given)
        form = _normalised_or_hint(given)
    except InputError as error:
        raise InputError(in_users_words(str(error), written)) from None
    listed = {SPELLINGS.get(key, key) for key, value in values.items() if is_list_of_arrays(value)}
    caveats = of_rounding + epoch_caveats(given, form.sizes, time)
    of_weights = weight_caveats(given)
    caveats += of_weights.values()
    caveats += axis_caveats(given, form.sizes, settled={*listed, *of_weights})
    return form, [in_users_words(text, written) for text in caveats]


def _normalised_or_hint(given: Mapping[str, Array]) -> NormalForm:
    try:
        return _normalised(given)
    except InputError as error:
        hint = "" if EPOCH_FIRST in str(error) else permute_hint(given, _normalised)
        raise InputError(f"{error}{hint}") from None


def _normalised(given: Mapping[str, Array]) -> NormalForm:
    sizes, arrays = shaped(given)
    check_dynamics_have_epochs(given, sizes)
    normalise_slots(arrays, sizes)
    places = normalise_rows(arrays, sizes)
    for key, array in arrays.items():
        require(key, array, np.isfinite(array), "every entry must be finite")
    normalise_prior(arrays, sizes.n)
    normalise_dynamics(arrays, sizes)
    return NormalForm(sizes, {key: arrays[key] for key in ARRAYS if key in arrays}, places)
