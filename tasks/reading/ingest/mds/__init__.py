"""MDS Provider APIs: trips, GPS points and events, asked for hour by hour."""
