"""What a table holds, whatever its format: its columns, and the points, trips or stations in its rows."""
