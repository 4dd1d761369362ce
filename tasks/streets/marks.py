"""Signals, all-way stops, beacons and refuges, from the street file's nodes."""

import polars as pl

_SIGNALLED = ("traffic_signals", "hawk", "pelican", "toucan", "puffin", "pegasus")
_SIGNS_THAT_STOP_NOBODY = ("blinker", "emergency", "ramp_meter", "blink_mode")

UNKNOWN_SIGNALS = (
    "The street file shows no traffic signals, so it is unknown whether {count:,} crossings of wide or fast roads are "
    "stressful. Name the city's layer or table of signals as signals under [streets]."
)


def tagged_marks(nodes: pl.DataFrame) -> pl.DataFrame:
    """A row for each `node` and `mark` that its tags show."""
    highway = pl.col("highway")
    is_junction_signal = (highway == "traffic_signals") & ~pl.col("traffic_signals").is_in(_SIGNS_THAT_STOP_NOBODY)
    is_crossing_signal = pl.any_horizontal(pl.col("crossing", "crossing_ref").is_in(_SIGNALLED))
    conditions = {
        "signal": is_junction_signal | is_crossing_signal | (pl.col("crossing:signals") == "yes"),
        "all_way_stop": (highway == "stop") & (pl.col("stop") == "all"),
        "beacon": pl.col("flashing_lights").is_in(["yes", "button", "always", "sensor"]),
        "refuge": (pl.col("crossing") == "island") | (pl.col("crossing:island") == "yes"),
    }
    return pl.concat(nodes.filter(holds).select("node", mark=pl.lit(mark)) for mark, holds in conditions.items())


def placed_marks(nodes: pl.DataFrame, vertices: pl.DataFrame, pieces: pl.DataFrame) -> pl.DataFrame:
    """Each `mark` with its `lon` and `lat`, and once with the `segment_id` of each street that it stands on."""
    marks = tagged_marks(nodes).join(vertices.select("node", "lon", "lat").drop_nans(), on="node").unique()
    streets = pieces.filter(~pl.col("off_road"))
    street_nodes = pl.concat(streets.select("segment_id", node=end) for end in ("from_node", "to_node"))
    return marks.join(street_nodes, on="node", how="left").unique().drop("node")
