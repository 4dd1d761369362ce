"""The city's own inputs, from files that a planner makes, resolved to street segments. Internal."""
