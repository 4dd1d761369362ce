"""The one gate between counts of rides and all that is published or sent to a browser. Internal.

A count is *hidden* if it is of fewer than `min_count` rides at one place in one month. Few and none look the same.
The warehouse keeps exact figures, and each passes through here under today's threshold, whenever it was worked out.

`counts` leaves hidden counts out of a month's tables, and `window` out of sums over months. `estimates` takes them out
of an older estimate of all cyclists. `scores` rounds the figures in which they have a part, such as an objective, and
`plans` applies all that to a plan's tables.
"""
