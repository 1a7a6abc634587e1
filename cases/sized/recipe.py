"""What a recipe starts from: the plain problem at the size that was asked for."""

import math
from collections.abc import Callable, Collection
from typing import Any

from ..case import Case
from ..synthetic import Dynamics, synthetic_case
from ..synthetic.changes import Form, time_invariant
from .portable import PortableGenerator
from .size import Size

_USUAL_STATES = 5
_USUAL_ROWS = 3
_MOST_EPOCHS_AT_ANY_SIZE = 12
_MOST_WORK_OF_A_LONG_CASE = 50_000_000


class NotAtThisSize(Exception):
    """The case would lose its point at this size, or take too long."""


def require(condition: bool) -> None:
    if not condition:
        raise NotAtThisSize


def require_affordable(epochs: int, states: int, rows: int) -> None:
    require(epochs <= _MOST_EPOCHS_AT_ANY_SIZE or epochs * (states + rows) ** 3 <= _MOST_WORK_OF_A_LONG_CASE)


class Sketch:
    """A case that is yet to be made, with `n` states and `m` rows an epoch. `rng` draws all its numbers."""

    def __init__(self, name: str, form: Form, size: Size) -> None:
        self.form: Form = form
        self.size = size
        self.n = size.states or _USUAL_STATES
        self.m = size.rows or _USUAL_ROWS
        self.rng = PortableGenerator(size.name_of(name))

    def problem(self, epochs: int = 5, empty: Collection[int] = (), **traits: Any) -> Case:
        """The plain problem: every matrix of the model is dense, and every x has noise of its own.

        Args:
            epochs: How many there are.
            empty: Those that have no rows.
            **traits: Arguments of `synthetic_case`. The x are the states that p and y leave.
        """
        require_affordable(epochs, self.n, self.m)
        keys: dict[str, Any] = {"rows": tuple(0 if j in empty else self.m for j in range(epochs))}
        if self.form == "epoch-state":
            keys |= {"n_p": (self.n + 1) // 2, "n_y": self.n // 5}
        keys |= traits
        n_x = self.n - keys.get("n_p", 0) - keys.get("n_y", 0)
        require(n_x >= 0)
        dynamics: Dynamics = "general" if self.form == "time-invariant" else self.form
        case = self._weighted_down(synthetic_case(self.rng, n_x=n_x, dynamics=dynamics, **keys))
        return time_invariant(case) if self.form == "time-invariant" else case

    def _weighted_down(self, case: Case) -> Case:
        """Keep the data from far outweighing the prediction, where a covariance update cancels digits."""
        factor = math.isqrt(self.n * self.m)
        actual_sigma = None if case.actual_sigma is None else factor * case.actual_sigma
        return case.replace(z=factor * case.z, sigma=factor * case.sigma, actual_sigma=actual_sigma)

    def epochs_to_determine(self) -> int:
        """Enough for the rows alone to determine the state, with some to spare."""
        return math.ceil(self.n / self.m) + 4


Recipe = Callable[[Sketch], Case]


class Recipes(dict[str, tuple[Form, Recipe]]):
    """By the name of a library case, its form and the function that makes it at any size."""

    def add(self, *forms: Form) -> Callable[[Recipe], Recipe]:
        """Enter a function as ``FORM-NAME`` for each of the `forms`. Its docstring describes the cases."""

        def decorate(make: Recipe) -> Recipe:
            for form in forms:
                self[f"{form}-{make.__name__.replace('_', '-')}"] = form, make
            return make

        return decorate
