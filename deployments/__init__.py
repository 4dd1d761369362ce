"""The flows as deployments with schedules.

Read `catalogue` first: it lists them. `poll_slot` registers one, and `serving` runs them in this process.
"""
