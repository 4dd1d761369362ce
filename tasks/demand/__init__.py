"""Demand: who rides where, from traces, the ends of trips, tables of zones and counts."""
