"""Sources of files: finding them, telling their formats, and reading what has changed.

Read `source_files` first. `archives` lists the files, `formats` tells and opens each, and `tables` finds the rides in
those that are tables. A reader learns of other files, such as a list of stations, from its `siblings`.
"""
