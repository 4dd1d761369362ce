"""Migrations of the warehouse and the layout of the published results."""
