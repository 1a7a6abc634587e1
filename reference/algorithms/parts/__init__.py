"""What the algorithms are built from.

Read `filtering` first: it says what an algorithm is. `filter_state` has the ways to hold an estimate.
"""
