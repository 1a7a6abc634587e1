"""Which algorithm and precision a problem needs, from the algorithms' budgets.

Read `survey` first: it finds the digits. The other modules show them.
"""
