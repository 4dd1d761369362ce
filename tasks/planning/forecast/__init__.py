"""How riders answer a plan: the router that infers today's routes, run with the plan built.

See docs/method/forecast.md.
"""
