"""MDS Provider APIs: trips, GPS points and events, asked for hour by hour.

Read `feed` first: it chooses the hours. `provider` asks for one, and `answers` and `records` put it in our terms.
"""
