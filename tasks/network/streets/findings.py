"""What a network lacks, and what to add, in plain words."""

import polars as pl

_FEW = 0.1  # Of the length of the streets.
_HARDLY_ANY = 0.002
_MAIN_ROADS = "^(trunk|primary|secondary|tertiary)"


def lacks(segments: pl.DataFrame) -> list[str]:
    """Two sentences for each of road classes, side streets, lanes, paths and names that the street file lacks.

    Names come last, since the report leads with the first, and they change no plan.
    """
    streets = segments.filter(pl.col("kind") == "street")
    street_m = streets["length_m"].sum()
    if not street_m:
        return []

    def share(rows: pl.DataFrame) -> float:
        return float(rows["length_m"].sum()) / float(street_m)

    found = []
    if share(streets.filter(pl.col("road_class") != "road")) < _FEW:
        found.append(
            "The street file has no road classes, so a main road, a quiet street and a path look alike. "
            "Set class_column under [streets], or use OpenStreetMap data."
        )
    if share(streets.filter(~pl.col("road_class").str.contains(_MAIN_ROADS))) < _FEW:
        found.append(
            "The street file has main roads only, so riders of side streets are put on them. "
            "Use a file with all streets."
        )
    if share(streets.filter(pl.col("facility").is_in(["painted", "protected"]))) < _HARDLY_ANY:
        found.append(
            "The street file shows next to no bike lanes, so the plan may propose lanes that are there already. "
            "If the city has some, name its layer of them as lanes under [streets]."
        )
    if share(segments.filter(pl.col("kind") == "path")) < _HARDLY_ANY:
        found.append(
            "The street file shows no paths or trails, so their riders are put on the streets nearby. "
            "Name a layer of trails as lanes under [streets], or use OpenStreetMap data with its paths."
        )
    if share(streets.drop_nulls("name")) < _FEW:
        found.append(
            "The street file has no street names, so corridors have none. "
            "Set name_column under [streets], or use OpenStreetMap data."
        )
    return found


def assumptions(segments: pl.DataFrame) -> list[str]:
    """Sentences on how much of the streets has an assumed speed or number of lanes, and an unknown room."""
    streets = segments.drop_nulls("room")
    if streets.is_empty():
        return []

    def share(condition: pl.Expr) -> str:
        length = pl.col("length_m")
        return f"{streets.select(length.filter(condition).sum() / length.sum()).item():.0%}"

    return [
        f"The speed limit is assumed from the road class on {share(pl.col('speed_kmh').is_null())} of the streets, "
        f"and the number of traffic lanes on {share(pl.col('traffic_lanes').is_null())}. "
        f"Whether there is room for a lane is unknown on {share(pl.col('room') == 'unknown')}."
    ]


def is_from_osm(segments: pl.DataFrame) -> bool:
    """Whether OpenStreetMap is the source of these streets, and so has to be credited."""
    return bool(segments["osm_way_ids"].list.len().sum())
