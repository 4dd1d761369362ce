"""Plans for people: words, the report, and exports. Internal."""
