"""Signals, all-way stops, beacons and refuges, from the street file's nodes and from the city's own layer."""

from pathlib import Path

import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.network import Box
from laneplan.models.readings import Reading
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.streets.clipping import holds
from laneplan.tasks.network.streets.statuses import is_built
from laneplan.tasks.reading.files.codes import by_patterns
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.positions import required_shapes
from laneplan.tasks.reading.files.survey import Instructions, Survey

_SIGNALLED = ("traffic_signals", "hawk", "pelican", "toucan", "puffin", "pegasus")
_SIGNS_THAT_STOP_NOBODY = ("blinker", "emergency", "ramp_meter", "blink_mode")
# The first pattern that a value holds decides.
_control_in_words = by_patterns(
    {
        "signal": r"hawk|hybrid|\bphb\b",
        "beacon": r"rrfb|rapid|beacon|crossover",
        "none": r"flash|blink|ramp meter|\bfire\b|emergency|speed|\b(un|no[nt]? ?)(signal|control)|yield|(two|2) ?way",
        "all_way_stop": r"(all|4|four) ?way",
        "none 2": r"\bstop\b",
        "signal 2": r"signal|light|actuated|timed|pelican|toucan|puffin|ampel|\blsa\b|\bfeux?\b|semafor|verkeerslicht",
    }
)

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
    return pl.concat(nodes.filter(shown).select("node", mark=pl.lit(mark)) for mark, shown in conditions.items())


def placed_marks(nodes: pl.DataFrame, vertices: pl.DataFrame, pieces: pl.DataFrame) -> pl.DataFrame:
    """Each `mark` with its `lon` and `lat`, and once with the `segment_id` of each street that it stands on."""
    marks = tagged_marks(nodes).join(vertices.select("node", "lon", "lat").drop_nans(), on="node").unique()
    streets = pieces.select("segment_id", "from_node", "to_node", "off_road").filter(~pl.col("off_road"))
    street_nodes = pl.concat(streets.select("segment_id", node=end) for end in ("from_node", "to_node"))
    marks = marks.join(street_nodes, on="node", how="left").unique().drop("node")
    return marks.filter(pl.col("segment_id").is_not_null() | (pl.col("mark") == "signal"))


def read_signals(path: Path, settings: StreetSettings, area: Box | None) -> tuple[pl.DataFrame, Reading]:
    """The `mark`, `lon` and `lat` of each signal in a layer or table, and how it was understood.

    `area` is the streets' west, south, east and north in degrees. Raises `InputError` if no signal lies within it.
    """
    survey = Survey.of(path, Instructions("[streets]", settings, ("signals_table",)))
    shapes = required_shapes(survey, area)
    is_placed = ~shapely.is_missing(shapes)
    exists = is_built(survey)
    controls = _controls(survey)
    survey.set_aside(survey.lines.filter(controls == "none"), "such a device stops no traffic")
    is_kept = is_placed & (exists & (controls != "none")).to_numpy()
    survey.settle()

    lonlat = shapely.get_coordinates(shapely.centroid(shapes[is_kept]))
    count = int(holds(area, lonlat).sum()) if area else len(lonlat)
    if not count:
        remedy = "Check that it shows the same city as the street file, and its coordinate system."
        raise InputError("it has no signal among the streets", remedy, path)
    survey.say(f"Among the streets are {count:,} of the signals in {path.name}")
    return pl.DataFrame({"mark": controls.filter(is_kept), "lon": lonlat[:, 0], "lat": lonlat[:, 1]}), survey.settle()


def _controls(survey: Survey) -> pl.Series:
    """What each row is. Some layers of signals also hold flashers and stop signs."""

    def tells_devices_apart(column: Column) -> bool:
        meanings = set(survey.interpreted(column, _control_in_words, "controls").drop_nulls())
        is_known = survey.share_known(column, _control_in_words, "controls") >= 0.5
        return is_known and bool(meanings - {"signal"}) and not column.has("name", "street", "note")

    column = survey.choose("control", "kinds of device", lambda: survey.free(tells_devices_apart))
    if column is None:
        return pl.repeat("signal", survey.height, eager=True)
    advice = "Say for each whether it is a signal, an all_way_stop, a beacon or none."
    [controls] = survey.translate(
        [column], _control_in_words, "controls", what="kinds of device", advice=advice, fallback="signal"
    )
    return controls.fill_null("signal")
