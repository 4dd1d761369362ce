"""A street file becomes a network of segments that are planned and links that are ridden.

Read `build` first: it calls the rest in order. `street_files` reads any format into `ways`, which are cut into
`pieces`. `tags` and `stress` rate those, `lanes` lays the city's layer over them, and `segments` gathers them.
Then come `crossings`, and the homes and destinations of `land_use`.
"""

from laneplan.tasks.network.streets.build import build_network

__all__ = ["build_network"]
