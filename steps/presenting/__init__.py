"""The steps that write reports and exports, and tell the state of the data."""
