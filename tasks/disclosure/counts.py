"""A month's counts of rides, without the hidden ones. Frames are shaped as the warehouse's `demand_` tables."""

import polars as pl

OF_RIDES = ("rides", "inferred_rides", "observed_per_day", "corrected_per_day")
"""The columns of a segment that count rides that were made."""


def is_shown(rides: pl.Expr, min_count: int) -> pl.Expr:
    return rides >= min_count


def shown_flows(monthly_flows: pl.DataFrame, min_count: int) -> pl.DataFrame:
    """Each segment's months, with 0 for hidden rides. Trips between zones are nobody's rides, and stay."""
    shown = is_shown(pl.col("rides"), min_count)
    return monthly_flows.with_columns(pl.when(shown).then(column).otherwise(0.0).alias(column) for column in OF_RIDES)


def published_flows(flows: pl.DataFrame, min_count: int) -> pl.DataFrame:
    """Flows that hold no hidden ride, as the tables give them: with a census added, and null where they are small."""
    census = pl.col("census_per_day")
    rides = pl.col("rides")
    inferred = pl.col("inferred_rides")
    smaller_part = pl.min_horizontal(inferred, rides - inferred)
    flows = flows.with_columns(
        is_split_shown=(smaller_part <= 0) | is_shown(smaller_part, min_count),
        is_enough=(rides > 0) | is_shown(census, min_count),
    )
    return flows.with_columns(
        *(pl.when("is_enough").then(pl.col(column) + census).alias(column) for column in OF_RIDES),
        pl.when("is_enough", census > 0).then(census),
    )


def segment_demand(monthly_flows: pl.DataFrame, min_count: int) -> pl.DataFrame:
    flows = published_flows(shown_flows(monthly_flows, min_count), min_count).filter("is_enough")
    flows = flows.with_columns(pl.when("is_split_shown").then("inferred_rides"))
    return flows.select("month", "segment_id", *OF_RIDES, "census_per_day").sort("month", "segment_id")


def ride_profile(profile: pl.DataFrame, min_count: int) -> pl.DataFrame:
    profile = _with_is_shown(profile, ["month", "dimension"], "bin", min_count)
    return profile.select("month", "dimension", "bin", pl.when("is_shown").then("rides")).sort(pl.all())


def area_demand(areas: pl.DataFrame, min_count: int) -> pl.DataFrame:
    areas = _with_is_shown(areas, ["month", "source"], "area", min_count)
    # A cell that is known only through a few rides would give their doorstep away.
    has_seen_stock = (pl.col("basis") != "inferred") & (pl.col("empty_share") < 1)
    areas = areas.filter((pl.col("kind") == "station") | pl.col("is_shown") | has_seen_stock)
    per_day = (pl.when("is_shown").then(column) for column in ("observed_per_day", "corrected_per_day"))
    return areas.with_columns(per_day).drop("rides", "is_shown").sort("month", "source", "area")


def area_stock(stock: pl.DataFrame, published_areas: pl.DataFrame) -> pl.DataFrame:
    """The coming and going of a bike tells of a ride, so only areas whose rides are published have their stock."""
    with_rides = published_areas.drop_nulls("observed_per_day")
    return stock.join(with_rides, on=["month", "source", "area"], how="semi").sort("month", "source", "area", "period")


def _with_is_shown(parts: pl.DataFrame, whole: list[str], name: str, min_count: int) -> pl.DataFrame:
    """For parts whose total is published. The next smallest is hidden too while the total would tell the small ones."""
    rides = pl.col("rides")
    below = rides.cum_sum().shift().over(whole)
    return parts.sort("rides", name).with_columns(is_shown=is_shown(pl.min_horizontal(rides, below), min_count))
