"""What an implementation declares about itself, as attributes of its function."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ...cases import library
from ...cases.case import Case
from ...cases.model.features import parse_features
from ...cases.sized.size import ANY_SIZE, Size, checked_size
from ...cases.support.errors import InputError
from ...reference.algorithms.standards import DEFAULT_STANDARD, Standard, parse_standard
from ..records.result import Settings
from .outcome import Outcome


@dataclass(frozen=True)
class Declarations:
    """``run.known_failures``, ``run.algorithm``, ``run.accepts``, and ``run.states`` with ``run.rows``."""

    known_failures: dict[str, str]
    algorithm: Standard
    accepts: frozenset[str]
    own_size: Size = ANY_SIZE

    def features(self, option: Iterable[str]) -> frozenset[str]:
        """Those that the implementation takes: its own, and any that the ``--accepts`` option adds."""
        return self.accepts | parse_features(option, "accepts")

    def size(self, settings: Settings) -> Size:
        """That of its cases: ``--states`` and ``--rows``, where they are given, or else its own."""
        return self.own_size.overridden_by(Size(settings.states, settings.rows))

    def standard(self, option: str | None) -> Standard:
        """What the implementation is held to: the ``--algorithm`` option, if given, or else its own claim."""
        return self.algorithm if option is None else parse_standard(option)


def declarations_of(run: object, owner: str) -> Declarations:
    """The checked attributes of the function `run`, which messages call `owner`."""
    known = checked_known_failures(getattr(run, "known_failures", {}), owner)
    claim = getattr(run, "algorithm", None)
    algorithm = DEFAULT_STANDARD if claim is None else parse_standard(claim, f"{owner}: algorithm")
    accepts = parse_features(getattr(run, "accepts", ()), f"{owner}: accepts")
    size = checked_size(getattr(run, "states", None), getattr(run, "rows", None), owner)
    return Declarations(known, algorithm, accepts, size)


def withheld(case: Case, accepted: frozenset[str]) -> Outcome | None:
    """The outcome ``unsupported``, if `case` is the library's and has a feature that is not `accepted`.

    An adapter that was written before the feature would ignore its key, and solve another problem.
    """
    lacking = tuple(name for name in case.features if name not in accepted)
    if not lacking or not library.holds(case):
        return None
    return Outcome(unsupported=f"it has not asked for {' and '.join(lacking)}", unasked=lacking)


def of_another_size(case: Case, size: Size) -> Outcome | None:
    """The outcome ``unsupported``, if `case` does not have the `size` of the implementation."""
    return None if size.fits(case) else Outcome(unsupported=f"it takes only {size}")


def checked_known_failures(known: object, owner: str) -> dict[str, str]:
    """The declared failures of `owner`, once it is certain that each has a reason."""
    if not isinstance(known, Mapping):
        raise InputError(
            f"{owner}: known failures must be a mapping from 'CASE' or 'CASE:OUTPUT' to a reason"
        )
    for pattern, reason in known.items():
        if not (isinstance(pattern, str) and isinstance(reason, str) and reason.strip()):
            raise InputError(f"{owner}: the known failure {pattern!r} needs its numerical reason, as text")
    return dict(known)
