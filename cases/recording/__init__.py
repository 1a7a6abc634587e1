"""Take down a real filter's run, as the linear case that it solved and a result to judge.

Read `recorder` first. It keeps `epochs`, from which `linear_case` and `result` make the two. `slots` places
states that come and go, and `prior` and `covariances` take in the filter's own P. `log` is the same calls as
a text file, and `replay` makes them.
"""
