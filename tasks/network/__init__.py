"""The network: its streets, their graph, and all searches for routes on it."""
