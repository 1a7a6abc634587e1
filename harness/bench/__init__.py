"""Timing, and the speed gate that compares two implementations' times.

Read `runner` first. `rounds` orders the samples, `decision` has the statistics, and `stopwatch` runs in the
worker. `old_side`, `revision` and `redirect` take the old side from git.
"""
