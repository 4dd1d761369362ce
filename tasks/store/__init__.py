"""The private warehouse and the published results. Internal: read `results.duckdb` instead."""
