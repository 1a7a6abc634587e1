"""Name the likely cause of an implementation's failures.

Read `causes` first. `trials` summarises the evidence case by case, and each other module reads it for a kind
of fault.
"""
