"""Migrations of the warehouse and the layout of the published results.

Read `results/tables.sql` first: it documents each published column. `tasks/store/migrations.py` applies `migrations/`.
"""
