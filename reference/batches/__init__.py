"""Work on many epochs at once. Only a filter's recursion has to go one epoch at a time.

A *window* is some neighbouring epochs, and a *batch* is those of them that have arrays of the same shapes.
Read `windows` first, which gathers what a recursion yields. `prepared` makes what it needs ahead of time.
"""
