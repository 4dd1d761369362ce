"""The steps that get and build the network, and route pairs on it."""
