"""Questions about plans, answered on a scenario that is kept in memory. They store nothing. Internal."""
