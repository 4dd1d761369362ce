"""What is to be decided: the problem, the utility of a plan, and the rules that it has to keep."""
