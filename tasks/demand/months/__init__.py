"""From matched rides to rides a day, corrected for the times when no bike was there. Internal.

Read `decensoring` first: it weighs each ride by the `availability` of bikes. `tables` sums the weighted routes.
"""
