"""A plan in a planner's terms: named projects, results by district, and streets added and dropped. Internal."""
