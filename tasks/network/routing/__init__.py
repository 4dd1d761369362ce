"""Every search for a route, and the costs that it goes by. Every stage may use this package.

`costs` and `turns` price the graph. `search` finds the cheapest routes, by `dijkstra` or in the `hierarchy`, and
`pair_routes` does so for pairs of `locations`. The other modules search for one purpose each, which their names give.
"""
