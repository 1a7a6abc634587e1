"""The true answer to a case, and the error that rounding alone explains.

Read `answer` for the first and `budget` for the second. Each part imports only those before it: `storage`,
`arithmetic`, `batches`, `measures`, `srif`, `solvers`, `algorithms`, `budget`, `steps`, `answer`.
"""

from .answer import Answer, solve

__all__ = ["Answer", "solve"]
