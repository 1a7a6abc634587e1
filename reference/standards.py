"""What an implementation can claim to be: an algorithm and a smoother, whose budget it is then held to."""

from dataclasses import dataclass

from ..cases.errors import InputError, suggestion


@dataclass(frozen=True)
class Algorithm:
    name: str
    description: str
    noun: str
    smoother: str
    needs_prior: bool = False


@dataclass(frozen=True)
class Smoother:
    name: str
    description: str
    noun: str


ALGORITHMS = {
    row.name: row
    for row in (
        Algorithm("srif", "An SRIF that loses nothing to a nearly singular Φ", "an SRIF", "factored"),
        Algorithm("dyer-mcreynolds", "An SRIF that always inverts Φ", "an SRIF that inverts Φ", "factored"),
        Algorithm("ud", "Bierman–Thornton, Carlson", "a UD filter", "factored", True),
        Algorithm("square-root", "Potter, QR arrays", "a square-root covariance filter", "factored", True),
        Algorithm("kalman", "A covariance filter that keeps P symmetric", "a covariance filter", "rts", True),
        Algorithm("normal-equations", "Normal equations", "a normal-equations filter", "rts"),
    )
}
SMOOTHERS = {
    row.name: row
    for row in (
        Smoother("factored", "Carries a factor of the covariance backwards", "the factored smoother"),
        Smoother("covariance", "Carries the covariance itself backwards", "the covariance smoother"),
        Smoother("rts", "Rauch–Tung–Striebel", "the RTS smoother"),
        Smoother("information", "Carries an information array backwards", "the information smoother"),
    )
}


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


def parse_standard(text: object, owner: str = "algorithm") -> Standard:
    """The standard that ``"ud"`` or ``"srif+covariance"`` names. `owner` starts the message of an error."""
    if not isinstance(text, str):
        raise InputError(f"{owner}: must be text, one of {', '.join(ALGORITHMS)}; not {text!r}")
    algorithm, plus, smoother = text.partition("+")
    if algorithm not in ALGORITHMS:
        hint = suggestion(algorithm, ALGORITHMS)
        raise InputError(f"{owner}: {algorithm!r} is not one of {', '.join(ALGORITHMS)}{hint}")
    if not plus:
        return Standard(algorithm, ALGORITHMS[algorithm].smoother)
    if smoother not in SMOOTHERS:
        hint = suggestion(smoother, SMOOTHERS)
        raise InputError(f"{owner}: the smoother {smoother!r} is not one of {', '.join(SMOOTHERS)}{hint}")
    return Standard(algorithm, smoother)
