"""Which algorithm and precision a problem needs, from the budgets alone: no implementation is run."""
