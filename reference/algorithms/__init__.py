"""Each algorithm as the budget runs it, with noise for its roundings.

`standards` lists them. Read `ud` first, which is the shortest, and then `parts.filtering`. `variants` pairs
each with its smoother.
"""
