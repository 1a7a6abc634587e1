"""Exact ranks, and conversions between covariances and their roots.

Read `exact` first: it decides ranks modulo a prime. `factors` and `roots` round their results, so the
reference uses only `exact`.
"""
