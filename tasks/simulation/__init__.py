"""A simulated town, its riders, its fleet and its feeds, with known truth."""
