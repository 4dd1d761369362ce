"""Demand: who rides where, from traces, the ends of trips, tables of zones and counts.

Read `matching` first, and then `months`, which turns routes into rides a day. `zones` adds trips that no source
delivers, `learning` fits the cost function, and `all_cyclists` scales the flows to the counts.
"""
