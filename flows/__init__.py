"""Prefect flows, the steps that they run, and the command line."""
