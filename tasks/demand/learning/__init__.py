"""Fitting the cost function, and the coefficients of route choice, to a city's traces. Internal.

Read `estimation` first, which rests on `recursive_logit`. A run uses it through `fitting`, and `laneplan estimate`
through `coefficients`.
"""
