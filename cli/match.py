"""`laneplan match`: rides to routes, with no workspace."""

import json
import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

_COVERAGE_SAMPLE = 100_000
_GEO = {
    "version": "1.1.0",
    "primary_column": "geometry",
    "columns": {"geometry": {"encoding": "WKB", "geometry_types": ["LineString"]}},
}


def match(
    streets: Path,
    /,
    *rides: Annotated[Path, Parameter(required=True)],
    out: Path,
    keep_all: bool = False,
    timezone: str | None = None,
    noise_m: float | None = None,
) -> None:
    """Match rides to streets, with no workspace.

    Parameters
    ----------
    streets
        OSM (PBF, XML, Overpass JSON), OSMnx GraphML, or centre lines (GeoPackage, GeoJSON, Shapefile).
    rides
        Files or folders of GPS points or trips.
    out
        The GeoParquet file to write: a row for each ride, or for each connected part of one.
    keep_all
        Lift the filters on a ride's length, duration and speed.
    timezone
        The zone of times that name none, such as Europe/Oslo.
    noise_m
        The standard deviation of the GPS error, in metres. The default, 10, suits most trackers.
    """
    import polars as pl

    from laneplan.models.base import checked
    from laneplan.models.errors import InputError
    from laneplan.models.matching import MatchSettings
    from laneplan.models.streets import StreetSettings
    from laneplan.tasks.demand.matching import STATUS_WORDS, Matcher, check_coverage
    from laneplan.tasks.network.streets import build_network
    from laneplan.tasks.network.streets.clipping import area_of_rides
    from laneplan.tasks.reading.files.atomic import replacing
    from laneplan.tasks.reading.ingest import read_rides

    settings = checked(MatchSettings, {"keep_all": keep_all} | ({} if noise_m is None else {"noise_m": noise_m}))
    if not rides:
        raise InputError("no rides are named", "Name one or more files or folders after the street file.")
    if out.resolve() in (path.resolve() for path in (streets, *rides)):
        raise InputError("this is one of the input files", "Give --out another name.", out)
    if out.suffix.lower() in (".csv", ".geojson", ".json", ".gpkg", ".shp", ".xlsx"):
        raise InputError("routes are written as GeoParquet only", "Give --out a name that ends in .parquet.", out)
    with replacing(out) as draft:
        batch, trips = read_rides(rides, timezone, notify=lambda line: print(line, file=sys.stderr))
        starts = batch.rides.select(lon="start_lon", lat="start_lat")
        sample = pl.concat(
            f.gather_every(1 + f.height // _COVERAGE_SAMPLE) for f in (batch.points["lon", "lat"], starts)
        )
        network = build_network(StreetSettings(file=streets), rides=area_of_rides(sample))
        check_coverage(network, sample["lon"], sample["lat"], file=streets)
        print(f"Matching {batch.rides.height:,} rides to {network.segments.height:,} segments", file=sys.stderr)
        matches = Matcher(network, settings).match(batch, geometry=True)
        rows = trips.join(matches.outcomes.drop("length_m"), on="ride_id", maintain_order="left")
        rows = rows.join(matches.routes, on="ride_id", how="left", maintain_order="left_right")
        columns = ("trip_id", "status", "part", "quality", "length_m", "segment_ids", "geometry")
        rows.select(columns).write_parquet(draft, metadata={"geo": json.dumps(_GEO)})
    for status, count in matches.outcomes["status"].value_counts().sort("count", descending=True).iter_rows():
        print(f"{count:>10,}  {status:<13} {STATUS_WORDS[status]}")
    print(f"Wrote {out}")
