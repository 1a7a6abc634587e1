"""Counter-examples: correct algebra that squares the condition number, and so loses digits.

Read `kalman` first. It and `joseph` differ only in the update that they give to `_covariance_filter`.
"""
