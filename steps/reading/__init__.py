"""The steps that make a workspace, check its sources and load them."""
