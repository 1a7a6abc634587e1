"""What an implementation declares about itself, as attributes of its function."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...cases.errors import InputError
from ...reference.standards import DEFAULT_STANDARD, Standard, parse_standard


@dataclass(frozen=True)
class Declarations:
    """``run.known_failures`` and ``run.algorithm``, or their defaults."""

    known_failures: dict[str, str]
    algorithm: Standard

    def standard(self, option: str | None) -> Standard:
        """What the implementation is held to: the ``--algorithm`` option, if given, or else its own claim."""
        return self.algorithm if option is None else parse_standard(option)


def declarations_of(run: object, owner: str) -> Declarations:
    """The checked attributes of the function `run`, which messages call `owner`."""
    known = checked_known_failures(getattr(run, "known_failures", {}), owner)
    claim = getattr(run, "algorithm", None)
    algorithm = DEFAULT_STANDARD if claim is None else parse_standard(claim, f"{owner}: algorithm")
    return Declarations(known, algorithm)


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
