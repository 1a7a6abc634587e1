"""A table of measurements, as a spreadsheet saves it.

Read `case` first. `table` finds the rows, `columns` what each column is for, and `numbers` reads the cells.
`doubts` warns of a column that probably means something else.
"""
