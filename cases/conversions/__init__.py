"""One case restated as another, by Sections III and V of the memorandum.

`epoch_state` converts between the two forms of dynamics. `doubled_p` states wrong correlation times.
"""
