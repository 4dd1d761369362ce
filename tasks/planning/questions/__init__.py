"""Questions about plans, answered on a scenario that is kept in memory. They store nothing. Internal.

Read `live_model` first. `live_search` answers a session on it, and `evaluation` and `explanation` judge given plans.
"""
