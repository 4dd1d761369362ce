"""Routes for trips of which only the ends are known, and the fit of the cyclist's costs to traces. Internal."""
