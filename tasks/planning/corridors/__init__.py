"""A plan in a planner's terms: named corridors, results by district, and streets added and dropped. Internal.

Read `tables` first. It has segments strung into `lines`, joined by `grouping` and named by `naming`.
"""
