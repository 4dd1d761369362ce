"""A network as arrays, its geometry, and routes along it. Every stage may use this package.

Import from its modules: `geometry` needs no compiler, and so loads much sooner than the others.
"""
