"""Memory, disk and the cache.

`size` says which cases are large. `disk` holds their arrays, and `resources` refuses one that will not fit.
"""
