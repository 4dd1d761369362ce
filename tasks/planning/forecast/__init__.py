"""The search for the routes to which riders move: the router of today's routes, run with a plan built.

Read `response` first. It samples the `riders` and has them routed again by `rerouting`. The figures of one plan are
added up in `scenarios/plan_forecast.py`. See docs/method/forecast.md.
"""
