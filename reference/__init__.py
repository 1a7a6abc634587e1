"""The true answer to a case, and the error that rounding alone explains."""

from .answer import Answer, solve

__all__ = ["Answer", "solve"]
