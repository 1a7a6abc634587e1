"""Errors, arrays, size limits and progress: used everywhere, and independent of any filter.

`errors` has the exception for bad input, and `arrays` turns that input into arrays. Read those first.
"""
