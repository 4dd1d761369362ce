"""Presenting published results: maps, the report, exports and text for a terminal.

Read `report/page.py` first. `terminal` uses the report's words, and `maps` serves the report and the workbench.
"""
