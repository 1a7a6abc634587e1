"""Load an implementation, call it on a case, and contain its crashes.

Read `subject` first, and then `outcome`. `program` runs one in another language, `stored` reads results that
were made elsewhere, and `processes` has the workers.
"""
