"""The compiled loops. They need numba, and importing one compiles it or loads it from the cache.

Read `work` first, for the arrays, and then `sweeps`, which runs `forward` and `backward` over a case. `jit`,
`subroutines` and `lanes` are the machinery that compiles and vectorises them.
"""
