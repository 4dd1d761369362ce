"""Trips between zones, from a census or as potential. Internal."""
