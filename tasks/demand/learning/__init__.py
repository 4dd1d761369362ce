"""Fitting the cost function, and the coefficients of route choice, to a city's traces. Internal."""
