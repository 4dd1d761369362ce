"""Counts of cyclists as cities publish them, turned into cyclists a day at each site. Internal.

Read `site_counts` first: it calls the rest in order. `tasks/demand/all_cyclists` carries the counts to every segment.
"""
