"""Presenting published results: maps, the report, exports and text for a terminal."""
