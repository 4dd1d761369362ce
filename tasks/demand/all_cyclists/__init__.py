"""All cyclists on every segment, estimated from the counts or from the rides' share. Internal."""
