"""The city's own inputs, from files that a planner makes, resolved to street segments. Internal.

Read `inputs` first: it joins `costs`, `districts`, `collisions` and `street_lists` into a row a segment.
"""
