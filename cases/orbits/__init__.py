"""Orbit dynamics and tracking geometry, linearised into cases. Units are kilometres, seconds and radians.

Read `model` first, and then `linearise`. The SP3 import starts at `importing`.
"""
