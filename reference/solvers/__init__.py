"""The three ways to a true answer.

`double_double` and `mpmath_srif` run the SRIF of `srif`. `two_filter` is another method, and checks them.
"""
