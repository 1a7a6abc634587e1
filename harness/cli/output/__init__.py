"""Where a command writes.

`destinations` checks every file that a command will write against every file that it reads. `streams` keeps a
closed or full standard output from changing a verdict.
"""
