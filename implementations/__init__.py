"""Things under test. A built-in is a module or package with a function ``run(case)``.

Read `numpy` first: it is the plain SRIF. `tuned` is the fast one, and `appendix_b` a port of the memorandum's
FORTRAN. `textbook` has the counter-examples, and `peers` the adapters for other libraries.
"""

__all__: list[str] = []
