"""From a scenario and its inputs to a plan, and questions about a plan. Plain computation, with no store. Internal."""
