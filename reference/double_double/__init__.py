"""The usual reference: the SRIF in pairs of floats, which hold 106 bits. It needs numba."""
