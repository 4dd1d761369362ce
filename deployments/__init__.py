"""The flows as deployments with schedules."""
