"""Plain records of what a run found, and text helpers. Every other part of the harness rests on these.

Read `result` first, for the verdict on one output, and then `findings`, for a whole run.
"""
