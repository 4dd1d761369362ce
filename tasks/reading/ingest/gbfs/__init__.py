"""GBFS feeds: snapshots of the vehicles that can be rented.

Read `feed` first: it makes one poll. `records` puts the answers, and saved ones too, in our terms.
"""
