"""Exact ranks, and conversions between covariances and their roots.

`exact` decides ranks modulo a prime, and the reference uses it. `factors` and `roots` round, so it may not.
"""
