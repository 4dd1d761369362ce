"""The steps that write reports and exports, and tell the state of the data.

Read `reporting` first. It works from the published results alone.
"""
