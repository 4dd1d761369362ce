"""Mixed-integer linear programs, and the solvers that take them."""
