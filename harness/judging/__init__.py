"""Compare what implementations returned with the truth.

Read `verdict` first: it judges one implementation on one case. `runner` does that for a whole run.
"""
