"""What an implementation declares about itself, as attributes of its function."""

from collections.abc import Mapping

from ...cases.errors import InputError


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
