"""What a report says of a real run: is the code right, how many digits did it keep, and what would keep more.

Read `answer` first. `notes` go into every form of report, and `page` and its `plots` are the web page.
"""
