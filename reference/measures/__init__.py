"""A case's true outputs, and how far a value is from them.

Read `error_norms` first. `scales` has what each kind of error is divided by.
"""
