"""Each smoother as the budget runs it, with noise for its roundings.

A public module is one smoother. Read `factored` first, and then `_base`.
"""
