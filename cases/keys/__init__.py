"""Check the keys that a user gives, and bring them to normal form.

Read `normal_form` first: it calls the others in order. `names` lists the keys.
"""
