"""Fitting the cost function, and the coefficients of route choice, to a city's traces. Internal.

`fitting` is what a run calls. `coefficients` serves `laneplan estimate`, by `estimation` and its `recursive_logit`.
"""
