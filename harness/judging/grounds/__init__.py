"""The three grounds for a verdict. Each compares an output's error, epoch by epoch, with what may explain it.

Read `comparison` first: it is what each ground gives. `budget` is what the declared algorithm loses over the
whole run, `steps` what it loses in one step, and `reruns` the filter's own rounding, which `noise` measures.
"""
