"""The routable graph of a network, and a cyclist's router. Every stage may use this package.

Import from its modules: `geometry` needs no compiler, and so loads much sooner than `router`.
"""
