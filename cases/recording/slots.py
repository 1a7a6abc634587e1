"""Give each of a run's states a slot of the case, for as long as the filter has it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.errors import InputError

_SPARE_SLOTS = 4
"""Beyond the most states at one time. They let a run with few changes keep one state in each slot."""
_MOST_NAMES_OF_A_SLOT = 4


def state_names(states: Any) -> tuple[str, ...]:
    """The `states` that a user gives, names or whole numbers, as distinct texts."""
    listed = np.asarray(states, dtype=object).ravel().tolist()
    names = tuple(map(_state_name, listed))
    if not names:
        raise InputError("states: is empty, but a filter has at least one state")
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"states: {repeated} is there twice")
    return names


def _state_name(state: Any) -> str:
    if isinstance(state, str):
        return str(state)
    is_number = isinstance(state, int | float | np.integer | np.floating) and not isinstance(state, bool)
    if not is_number or not float(state).is_integer():
        raise InputError(f"states: {state!r:.40} is neither a name nor a whole number")
    return str(int(state))


@dataclass(frozen=True)
class Slots:
    """Where the states are. A slot is used again once its state has left, so a long run stays narrow.

    Attributes:
        at: For each epoch, the slot of each of its states.
        names: For each slot, the states that it holds at some time.
    """

    at: list[NDArray[np.intp]]
    names: list[str]

    @staticmethod
    def of(states_by_epoch: Iterable[tuple[str, ...]]) -> "Slots":
        distinct: dict[tuple[str, ...], tuple[str, ...]] = {}
        by_epoch = [distinct.setdefault(states, states) for states in states_by_epoch]
        ever = {state for states in distinct for state in states}
        size = min(len(ever), max(map(len, distinct)) + _SPARE_SLOTS)
        free = list(range(size))
        held: dict[str, int] = {}
        occupants: list[dict[str, None]] = [{} for _ in range(size)]
        at = []
        for j, states in enumerate(by_epoch):
            if j and states is by_epoch[j - 1]:
                at.append(at[-1])
                continue
            free += [held.pop(state) for state in list(held) if state not in states]
            for state in states:
                if state not in held:
                    held[state] = next((slot for slot in free if state in occupants[slot]), free[0])
                    free.remove(held[state])
                    occupants[held[state]][state] = None
            at.append(np.array([held[state] for state in states]))
        names = [_slot_name(slot, list(states)) for slot, states in enumerate(occupants) if states]
        return Slots(at, _made_distinct(names))

    @property
    def n(self) -> int:
        return len(self.names)

    def active(self) -> NDArray[np.bool_]:
        """N×n: whether each slot holds a state at each epoch."""
        active = np.zeros((len(self.at), self.n), bool)
        for j, slots in enumerate(self.at):
            active[j, slots] = True
        return active


def _slot_name(slot: int, states: Sequence[str]) -> str:
    return " or ".join(states) if len(states) <= _MOST_NAMES_OF_A_SLOT else f"slot {slot}"


def _made_distinct(names: list[str]) -> list[str]:
    return [f"{name} (slot {slot})" if names.count(name) > 1 else name for slot, name in enumerate(names)]
