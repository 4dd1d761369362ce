"""A simulated town, its riders, its fleet and its feeds, with known truth.

Read `month` first: on the streets of `town`, it joins the wishes of `riders`, the bikes of `fleet` and the GPS points
of `traces`. `feeds` hands the result over as an operator would.
"""
