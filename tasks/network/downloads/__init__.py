"""Getting a town's streets from its name: its outline from Nominatim, and its region's extract from Geofabrik."""
