"""Orbit dynamics and tracking geometry, linearised into cases. Units are kilometres, seconds and radians."""
