"""The flows as deployments with schedules, and the command that serves them."""
