"""The numbers of a problem, and what follows exactly from them.

Read `problem` first, and then `transitions`, which states every kind of dynamics in one form.
"""
