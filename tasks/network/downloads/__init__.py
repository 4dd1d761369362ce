"""Getting a town's streets from its name: its outline from Nominatim, and its region's extract from Geofabrik.

Read in the data's order: `places` finds the outline, `regions` the extracts that hold it, `extracts` downloads them and
`cutting` keeps the town. All requests go through `services`.
"""
