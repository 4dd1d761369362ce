"""The methods for fixed routes: branch and bound on a dual bound, tabu search, and the paper's heuristics."""
