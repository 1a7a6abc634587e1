"""For an implementation that knows only format 1, since a user's own file reaches it whatever it holds."""

from ..cases.case import Case


def decline_features(case: Case, *but: str) -> None:
    """Raise `NotImplementedError` if `case` has a feature of format 2, other than those named."""
    if lacking := [name for name in case.features if name not in but]:
        raise NotImplementedError(f"it does not take the feature {lacking[0]!r}")
