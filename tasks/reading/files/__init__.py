"""Reading files as people save them. Every stage may use this package.

Read `survey` first: it is how the city's tables and layers are understood. Files of rides are too large to hold as
text, and come as `sheets`, whose columns are chosen before they are read. Both judge a column by `columns` and `words`,
and parse its cells by `numbers` and `times`. `manifest` says which step depends on which file.
"""
