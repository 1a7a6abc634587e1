"""What an implementation can claim to be: an algorithm and a smoother, whose budget it is then held to."""

from dataclasses import dataclass

from ...cases.outputs import Output
from ...cases.support.errors import InputError, suggestion
from . import dyer_mcreynolds, kalman, normal_equations, square_root, srif, ud
from .smoothers import covariance, factored, information, rts

ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        srif.ALGORITHM,
        dyer_mcreynolds.ALGORITHM,
        ud.ALGORITHM,
        square_root.ALGORITHM,
        kalman.JOSEPH,
        kalman.SHORT_FORM,
        kalman.ALGORITHM,
        normal_equations.ALGORITHM,
    )
}
"""Those that have a budget, by name, roughly in falling order of the digits that they keep."""
SMOOTHERS = {module.SMOOTHER.name: module.SMOOTHER for module in (factored, covariance, rts, information)}
OWN = "own"
"""The name of any algorithm or smoother that has no budget, and is held to its own rounding noise."""
OWN_DESCRIPTION = "Any other method, such as sigma points or an SVD. It is held to its own rounding noise"


@dataclass(frozen=True)
class Standard:
    """The names of an algorithm in `ALGORITHMS` and of a smoother in `SMOOTHERS`. Either may be `OWN`."""

    algorithm: str
    smoother: str

    @property
    def name(self) -> str:
        """As ``--algorithm`` takes it. The algorithm's usual smoother goes unsaid."""
        if self.algorithm == OWN or self.smoother == ALGORITHMS[self.algorithm].smoother:
            return self.algorithm
        return f"{self.algorithm}+{self.smoother}"

    @property
    def has_own(self) -> bool:
        """Whether some of its outputs are held to their own noise. A filter's noise reaches its smoother."""
        return self.smoother == OWN

    def is_own(self, output: Output) -> bool:
        return (self.smoother if output.is_smoothed else self.algorithm) == OWN

    def budgeted(self, output: Output) -> "Standard":
        """The standard whose budget `output` is compared with: the default one, for what has no budget."""
        if self.is_own(output):
            return DEFAULT_STANDARD
        return USUAL_STANDARDS[self.algorithm] if self.has_own else self


DEFAULT_STANDARD = Standard("srif", "factored")
USUAL_STANDARDS = {name: Standard(name, algorithm.smoother) for name, algorithm in ALGORITHMS.items()}
"""Each algorithm that has a budget, with its usual smoother, by the algorithm's name."""


def parse_standard(text: object, owner: str = "algorithm") -> Standard:
    """The standard that ``"ud"`` or ``"srif+covariance"`` names. `owner` starts the message of an error."""
    algorithms = [*ALGORITHMS, OWN]
    smoothers = [*SMOOTHERS, OWN]
    if not isinstance(text, str):
        raise InputError(f"{owner}: must be text, one of {', '.join(algorithms)}; not {text!r}")
    algorithm, plus, smoother = text.partition("+")
    if algorithm not in algorithms:
        hint = suggestion(algorithm, algorithms)
        raise InputError(f"{owner}: {algorithm!r} is not one of {', '.join(algorithms)}{hint}")
    if plus and smoother not in smoothers:
        hint = suggestion(smoother, smoothers)
        raise InputError(f"{owner}: the smoother {smoother!r} is not one of {', '.join(smoothers)}{hint}")
    if algorithm == OWN:
        return Standard(OWN, OWN)
    return Standard(algorithm, smoother) if plus else USUAL_STANDARDS[algorithm]
