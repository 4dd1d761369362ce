"""The steps that make plans, answer questions about them, and measure what built lanes did."""
