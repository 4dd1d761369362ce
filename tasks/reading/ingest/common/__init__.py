"""What files and feeds share: checks of rows, JSON in bounded memory, and HTTP.

Read `checks` first: it tells usable rows from rejects. Every request to a feed goes through `client`.
"""
