"""What is to be decided: the problem, the utility of a plan, and the rules that it has to keep.

Read `problem` first, and then `objective` and `limits`. `core` is what is left of them during a search.
"""
