"""The steps from loaded rides to each month's demand, and to all cyclists."""
