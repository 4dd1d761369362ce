"""A plan in a planner's terms: named corridors, results by district, and streets added and dropped. Internal."""
