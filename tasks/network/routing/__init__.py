"""Every search for a route, and the costs that it goes by. Every stage may use this package.

Read `costs` first: with `turns`, it prices the graph. A trip's ends become `locations`, trips become `pairs`, and
`pair_routes` routes those by `search`: with `dijkstra` from a few origins, and in the `hierarchy` from many.
The other modules search for one purpose each, which their first lines give.
"""
