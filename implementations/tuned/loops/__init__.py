"""The compiled loops. They need numba, and an import compiles those that Python calls, or loads them."""
