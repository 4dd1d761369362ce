"""A network as arrays, its geometry, and routes along it. Every stage may use this package.

Read `graph` first. A search gives its routes as `legs`, which become segments and are kept as `flat_routes`.
Import from the modules: `geometry` needs no compiler, and so loads much sooner than the others.
"""
