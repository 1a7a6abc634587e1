"""Take down a run of an extended filter, as a linear case and a result.

Read `recorder` first. `linear_case` and `result` make the two from what it has taken down.
"""
