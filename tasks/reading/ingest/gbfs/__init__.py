"""GBFS feeds: snapshots of the vehicles that can be rented."""
