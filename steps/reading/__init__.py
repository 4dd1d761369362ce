"""The steps that make a workspace, check its sources and load them.

Read `loading` first: every ride enters the warehouse there. `catching_up` tells which months a feed still owes, and
`retention` erases old positions. `setup` is `laneplan init`, which looks at files by `source_checks` and `city_files`.
"""
