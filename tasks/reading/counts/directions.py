"""Which *channel*, or direction of a site, each count is of, and which channels make one site."""

import polars as pl
import shapely

from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.reading.counts.gazetteer import Gazetteer
from laneplan.tasks.reading.counts.site_names import BOTH, site_and_direction
from laneplan.tasks.reading.files.headers import plain_label
from laneplan.tasks.reading.files.survey import Survey, listed

_SAME_SITE_DEGREES = 4e-4  # Some 30 m: the two sides of a street.
_PER_DAY = pl.col("per_day")


def find_channels(rows: pl.DataFrame, survey: Survey, gazetteer: Gazetteer) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each direction of each site with its position, and the counts with their `channel`."""
    rows = rows.with_columns(pl.col("name").first().over(plain_label(pl.col("name"))))
    known = pl.col("geometry").drop_nulls()
    own = pl.when(pl.col("name") != "", known.n_unique().over("name") == 1).then(known.first().over("name"))
    rows = rows.with_columns(pl.coalesce("geometry", own))  # Some files give a site's position in its first row only.
    keys = ["name", "direction", "geometry"]
    channels = rows.select(keys).unique(maintain_order=True).with_row_index("channel")
    rows = rows.join(channels, on=keys, nulls_equal=True, maintain_order="left").drop(keys)

    unplaced = channels.filter(pl.col("geometry").is_null(), pl.col("name") != "")["name"].unique(maintain_order=True)
    has_positions = "positions" in survey.reading.columns or channels["geometry"].count()
    is_asked = not has_positions or gazetteer.readings() or survey.setting("places")
    found = gazetteer.find_all(unplaced.to_list(), survey) if is_asked else {}
    described = []
    for number, name, direction, geometry in channels.iter_rows():
        site, in_name = site_and_direction(name)
        listed_as = None
        if geometry is None and name in found:
            listed_as, geometry = found[name]
        described.append((number, name, site or name, f"{direction} {in_name}".strip(), listed_as, geometry))
    schema = {"channel": pl.UInt32, "name": str, "site": str, "direction": str, "listed_as": str, "geometry": pl.Binary}
    channels = pl.DataFrame(described, schema, orient="row")
    if channels["geometry"].null_count() == channels.height:
        return channels, rows  # A question is open, and the others can still be found.
    lost = channels.filter(pl.col("geometry").is_null())
    if len(lost) and (lost["site"] != "").all():
        sites = lost["site"].unique(maintain_order=True)
        survey.note(f"{len(sites):,} of the sites in {survey.path.name} have no position: {listed(sites, 3)}")
    elif len(lost):
        survey.set_aside(rows.join(lost, on="channel", how="semi")["line"], "there is no position")
    return channels.drop_nulls("geometry"), rows.join(lost, on="channel", how="anti", maintain_order="left")


def with_sites(channels: pl.DataFrame) -> pl.DataFrame:
    """Add `site_id`. Directions are of one site if they share its position, or its name and nearly its position."""
    middle = shapely.get_coordinates(shapely.centroid(shapes_of(channels)))
    channels = channels.with_columns(lon=middle[:, 0], lat=middle[:, 1])
    site = pl.col("site")
    direction = pl.col("direction")

    # Columns that the list of sites puts at one position are parts of it, such as the two sides of a bridge.
    is_part = pl.col("listed_as").is_not_null() & (site.n_unique().over("listed_as", "geometry") > 1)
    channels = channels.with_columns(
        site=pl.when(is_part).then("listed_as").otherwise(site),
        direction=pl.when(is_part, direction == "").then("name").otherwise(direction),
    )
    channels = channels.with_columns(has_one=(direction.n_unique().over("geometry", "site") == 1) & (direction != ""))
    is_named_by_direction = pl.col("has_one").all() & (direction.n_unique() > 1)
    channels = channels.with_columns(
        site=pl.when(is_named_by_direction.over("geometry")).then(site.min().over("geometry")).otherwise(site)
    )

    channels = channels.with_columns(label=plain_label(site)).sort("label", "lon", "lat", "direction")
    is_near = pl.all_horizontal(
        (pl.col(axis) - pl.col(axis).shift()).abs() < _SAME_SITE_DEGREES for axis in ("lon", "lat")
    )
    is_other_side = is_near & (site != "") & (direction != direction.shift())
    is_at_same_position = pl.col("geometry") == pl.col("geometry").shift()
    is_same = (pl.col("label") == pl.col("label").shift()) & (is_other_side | is_at_same_position)
    channels = channels.with_columns(site_id=(~is_same.fill_null(False)).cum_sum())
    # "Bloor Street West" keeps its last word, unless that told it from another direction.
    is_alone = (pl.col("name").n_unique() == 1).over("site_id")
    return channels.with_columns(site=pl.when(is_alone).then("name").otherwise(site))


def totals_or_directions(periods: pl.DataFrame) -> pl.DataFrame:
    """A site that has a total keeps only that. Beside "Bridge IN" and "Bridge OUT", "Bridge" is one if as high."""
    direction = pl.col("direction")
    means = periods.group_by("site_id", "direction").agg(_PER_DAY.mean())
    is_as_high = 0.8 * _PER_DAY.filter(direction != "").sum().over("site_id") <= _PER_DAY
    means = means.with_columns(is_total=direction.str.contains(rf"\b{BOTH}\b") | ((direction == "") & is_as_high))
    kept = means.filter(pl.col("is_total") | ~pl.col("is_total").any().over("site_id")).drop("per_day")
    periods = periods.join(kept, on=["site_id", "direction"], maintain_order="left")
    return periods.with_columns(direction=pl.when("is_total").then(pl.lit(BOTH)).otherwise(direction))
