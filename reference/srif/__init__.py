"""Bierman's filter and smoother, written once for any arithmetic.

Read `recursion` first. `model` gives it a case's equations, and `outputs` makes every output from its run.
"""
