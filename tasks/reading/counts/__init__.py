"""Counts of cyclists on the street, and from them an estimate of all cyclists on every segment. Internal."""
