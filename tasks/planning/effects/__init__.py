"""What built lanes did: the change that followed their openings, against streets that got nothing."""
