"""report.html: one page, made from a stored run alone.

Each section's module turns stored figures into blocks (`blocks`, `charts`). Only `drawing` knows matplotlib,
and only `rendering` knows HTML.
"""
