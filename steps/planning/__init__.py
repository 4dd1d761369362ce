"""The steps that make plans, answer questions about them, and measure what built lanes did.

Read `plans` first: it gathers the `inputs`, has a plan drafted, and stores it. `evaluation` and `outlook` answer
questions that store nothing, and `effects` measures built lanes from the `evidence`.
"""
