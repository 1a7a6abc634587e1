"""The accuracy gate: baseline files, and what got worse since one.

Read `comparison` first. `rules` decides whether one output got worse, and `baseline_file` is the format.
"""
