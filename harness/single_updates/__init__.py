"""`from_steps`: an adapter made from a measurement update, a time update, or both.

Read `adapter` first. `forms` says how a filter runs in each of the three forms, and `high_precision` has the
steps that are supplied to a covariance or a covariance root.
"""

from .adapter import from_steps

__all__ = ["from_steps"]
