"""The kinds of number that the one SRIF runs in.

Read `protocol` first. `noisy` is the budget's arithmetic, and `double_double`, which needs numba, is the
usual reference's. Each has its compiled loops in a file of kernels, which `compiler` loads.
"""
