"""Mixed-integer linear programs, and the solvers that take them.

Read `fixed_routes` first. It writes a `program`, which `solvers` hands to Gurobi or HiGHS.
"""
