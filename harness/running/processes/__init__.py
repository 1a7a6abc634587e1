"""Worker processes, which keep a crash, a hang or a flood of output away from the harness.

Read `worker` first. `service` is the child's side, and `guard` clears up if the harness is killed.
"""
