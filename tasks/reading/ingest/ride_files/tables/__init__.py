"""What a table holds, whatever its format: its columns, and the points, trips or stations in its rows.

Read `sheet_records` first. It has `recognition` give the columns their `roles`, and then hands the rows to `points`,
`trips` or `stations`.
"""
