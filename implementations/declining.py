"""Lets an implementation decline the features that it lacks. A user's own case reaches it unfiltered."""

from ..cases.case import Case


def decline_features(case: Case, *but: str) -> None:
    """Raise `NotImplementedError` if `case` has a feature of format 2, other than those named."""
    if lacking := [name for name in case.features if name not in but]:
        raise NotImplementedError(f"it does not take the feature {lacking[0]!r}")
