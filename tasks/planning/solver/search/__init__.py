"""The methods for fixed routes: branch and bound on a dual bound, tabu search, and the paper's heuristics.

Read `branch_and_bound` first, and then `node` and `dual_bound`. `switching` is the method for riders who move, and
`all_or_nothing` that for access.
"""
