"""All cyclists on every segment, estimated from the counts or from the rides' share. Internal.

Read `estimate` first. `kriging` is its statistical model, and `spots` says how alike two streets are.
"""
