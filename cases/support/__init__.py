"""What every part of srifcheck needs, and what knows nothing of filters.

`errors` has the exception for bad input, and `arrays` turns that input into arrays. Read those first.
"""
