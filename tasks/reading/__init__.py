"""Reading: feeds, files of rides, and the city's tables and layers, as people save them."""
