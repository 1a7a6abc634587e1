"""The compiled loops. Importing any module here needs numba, and compiles it or loads it from the cache."""
