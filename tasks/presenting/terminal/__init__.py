"""What commands and flows say in a terminal or a log. Internal."""
