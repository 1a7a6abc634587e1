"""What an implementation can claim to be: an algorithm and a smoother, whose budget it is then held to."""

from dataclasses import dataclass

from ...cases.support.errors import InputError, suggestion
from . import dyer_mcreynolds, kalman, normal_equations, square_root, srif, ud
from .smoothers import covariance, factored, information, rts

ALGORITHMS = {
    module.ALGORITHM.name: module.ALGORITHM
    for module in (srif, dyer_mcreynolds, ud, square_root, kalman, normal_equations)
}
"""By name, roughly from the one that keeps most digits to the one that keeps fewest."""
SMOOTHERS = {module.SMOOTHER.name: module.SMOOTHER for module in (factored, covariance, rts, information)}


@dataclass(frozen=True)
class Standard:
    """The names of an algorithm in `ALGORITHMS` and of a smoother in `SMOOTHERS`."""

    algorithm: str
    smoother: str

    @property
    def name(self) -> str:
        """As ``--algorithm`` takes it. The algorithm's usual smoother goes unsaid."""
        if self.smoother == ALGORITHMS[self.algorithm].smoother:
            return self.algorithm
        return f"{self.algorithm}+{self.smoother}"


DEFAULT_STANDARD = Standard("srif", "factored")
USUAL_STANDARDS = {name: Standard(name, algorithm.smoother) for name, algorithm in ALGORITHMS.items()}
"""Each algorithm with its usual smoother, by the algorithm's name."""


def parse_standard(text: object, owner: str = "algorithm") -> Standard:
    """The standard that ``"ud"`` or ``"srif+covariance"`` names. `owner` starts the message of an error."""
    if not isinstance(text, str):
        raise InputError(f"{owner}: must be text, one of {', '.join(ALGORITHMS)}; not {text!r}")
    algorithm, plus, smoother = text.partition("+")
    if algorithm not in ALGORITHMS:
        hint = suggestion(algorithm, ALGORITHMS)
        raise InputError(f"{owner}: {algorithm!r} is not one of {', '.join(ALGORITHMS)}{hint}")
    if not plus:
        return USUAL_STANDARDS[algorithm]
    if smoother not in SMOOTHERS:
        hint = suggestion(smoother, SMOOTHERS)
        raise InputError(f"{owner}: the smoother {smoother!r} is not one of {', '.join(SMOOTHERS)}{hint}")
    return Standard(algorithm, smoother)
