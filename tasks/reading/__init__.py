"""Reading: feeds, files of rides, and the city's tables and layers, as people save them.

Read `ingest` first, for rides. `counts` reads counts of cyclists, and `city` the planner's other files. All three
build on `files`, which knows formats, headers, numbers and times, but not what a file is for.
"""
