"""Timing, and the gate that compares two implementations' times."""
