"""What commands and flows say in a terminal or a log. Internal.

Read `summaries` first, which ends a run. `layout` wraps the paragraphs and aligns the tables of all the others.
"""
