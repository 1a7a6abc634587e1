"""Compare what implementations returned with the truth."""
