"""What files and feeds share: checks of rows, JSON in bounded memory, and HTTP."""
