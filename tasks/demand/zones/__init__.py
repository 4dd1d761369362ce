"""Trips between zones, from a census or as potential. Internal.

Read `trips` first. It takes a table from `reading`, and the share that would be cycled from `uptake`.
"""
