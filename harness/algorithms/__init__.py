"""Which algorithm and precision a problem needs, from the budgets alone: no implementation is run.

Read `survey` first: it finds the digits. The other modules show them.
"""
