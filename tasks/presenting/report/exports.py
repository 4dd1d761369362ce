"""A plan as files for a GIS or a spreadsheet, with a data dictionary."""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pyogrio
import shapely
from pyarrow import parquet
from pyogrio.util import vsi_path

from laneplan.models.errors import InputError
from laneplan.models.published import PublishedPlan
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.streets.corrections import corrected
from laneplan.tasks.network.streets.findings import is_from_osm
from laneplan.tasks.presenting.report.words import OSM_CREDIT
from laneplan.tasks.presenting.report.workbook import write_workbook
from laneplan.tasks.reading.files.atomic import replacing

_STREET = ["segment_id", "name", "road_class", "stress", "length_m"]
_DEMAND = ["observed_per_day", "corrected_per_day", "inferred_share", "before_per_day", "after_per_day"]
_GROWTH = ["moved_per_day", "new_trips_per_day"]
_RIDERS = ["all_riders_per_day", "all_riders_low", "all_riders_high", "potential_per_day"]
_ENGINEERING = ["facility", "room", "speed_kmh", "traffic_lanes", "width_m", "vehicles_per_day", "collisions"]
_SOURCES = {
    "corridors": ("plan_corridors", "plan_appraisals", "plan_forecasts", "plan_segments", "segments"),
    "crossings": ("plan_crossings", "crossings", "plan_appraisals", "plan_forecasts"),
    "segments": ("plan_segments", "segments", "plan_flows", "plan_candidates", "city_inputs"),
    "demand": ("segments", "plan_flows", "plan_candidates"),
}
_GEOMETRY_TYPES = {
    "corridors": "MultiLineString",
    "segments": "LineString",
    "demand": "LineString",
    "crossings": "Point",
}

Layers = dict[str, pl.DataFrame]


def export_plan(plan: PublishedPlan, folder: Path, formats: Iterable[str], *, credit_osm: bool) -> list[Path]:
    """Write the corridors, their segments, the crossings and the demand in each format, and return the files."""
    layers = plan_layers(plan)
    credit = f"The streets are {OSM_CREDIT}, ODbL." if credit_osm and is_from_osm(plan.streets) else ""
    writers = {
        "gpkg": lambda: _write_geopackage(layers, folder, credit),
        "geojson": lambda: _write_geojson(layers, folder),
        "parquet": lambda: _write_geoparquet(layers, folder),
        "csv": lambda: _write_csv(layers, folder),
        "xlsx": lambda: [write_workbook(plan, layers, folder, credit)],
    }
    files = [file for name in dict.fromkeys(formats) for file in writers[name]()]
    return [*files, *_write_csv({"dictionary": _dictionary(layers, plan, credit)}, folder)]


def as_text(frame: pl.DataFrame) -> pl.DataFrame:
    """An apostrophe goes before text that a spreadsheet would take for a formula."""
    return frame.with_columns(pl.col(pl.String).str.replace(r"^(\s*[=+\-@＝＋－＠]|[\t\r\n])", "'${1}"))


def plan_layers(plan: PublishedPlan) -> Layers:
    """The frames `corridors`, `segments`, `demand` and `crossings`, each with a `geometry` in WKB."""
    streets = plan.streets.with_columns(pl.col("osm_way_ids").cast(pl.List(pl.String)).list.join(" "))
    chosen = streets.drop_nulls("corridor").sort("corridor", "segment_id")
    merged = [
        shapely.multilinestrings(shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapes_of(part))))).wkb
        for part in chosen.partition_by("corridor", maintain_order=True)
    ]
    corridors = _with_figures(plan.corridors, plan, "corridor", "corridor").with_columns(
        pl.col(pl.List(pl.String)).list.join("; "), geometry=pl.Series(merged, dtype=pl.Binary)
    )
    built = ["corridor", "phase", "new_facility", "cost", "district", "osm_way_ids", "chosen_share"]
    ridden = streets.filter(pl.any_horizontal(pl.col(*_DEMAND, "potential_per_day").is_not_null()))
    return {
        "corridors": corridors,
        "segments": chosen.select(*_STREET, *built, *_DEMAND, *_RIDERS, *_ENGINEERING, *_GROWTH, "geometry"),
        "demand": ridden.select(
            *_STREET, "kind", "facility", *_DEMAND, "enters_at_budget", *_RIDERS, *_GROWTH, "geometry"
        ),
        "crossings": _crossings(plan),
    }


def _crossings(plan: PublishedPlan) -> pl.DataFrame:
    """Those that the plan treats, at the level of stress that it was made for."""
    treated = corrected(plan.crossings.drop_nulls("number"), plan.record.scenario.corrected_stress)
    points = shapely.to_wkb(shapely.points(treated.select("lon", "lat").to_numpy().reshape(-1, 2)))
    rows = _with_figures(treated.select("number", pl.exclude("number", "geometry")), plan, "crossing", "number")
    return rows.with_columns(geometry=pl.Series(points.tolist(), dtype=pl.Binary))


def _with_figures(works: pl.DataFrame, plan: PublishedPlan, part: str, number: str) -> pl.DataFrame:
    """Corridors or crossings, in the order of their column `number`, with their appraisal and their forecast."""
    for table in (plan.appraisals, plan.forecasts):
        own = [column for column in table.columns if column not in ("part", "number", "length_km", *works.columns)]
        works = works.join(table.filter(part=part).select(pl.col("number").alias(number), *own), on=number, how="left")
    return works.sort(number)


def _dictionary(layers: Layers, plan: PublishedPlan, credit: str) -> pl.DataFrame:
    def meaning(layer: str, column: str) -> str:
        if column == "geometry":
            shape = "point" if layer == "crossings" else "line"
            return f"The {shape} in WGS 84 longitude and latitude; in CSV, as WKT. {credit}".strip()
        return next(plan.meanings[table, column] for table in _SOURCES[layer] if (table, column) in plan.meanings)

    kinds = {pl.String: "text", pl.Binary: "geometry", pl.Float64: "number", pl.Boolean: "true or false"}
    rows = [
        (layer, column, kinds.get(type(dtype), "integer"), meaning(layer, column))
        for layer, frame in layers.items()
        for column, dtype in frame.schema.items()
    ]
    about = f"Plan {plan.record.label}. Figures that rest on fewer than {plan.min_count} rides are empty."
    return pl.DataFrame([(None, None, None, about), *rows], ["layer", "column", "type", "meaning"], orient="row")


def _write_csv(layers: Layers, folder: Path) -> list[Path]:
    """With a byte-order mark, without which Excel does not take the file for UTF-8."""
    for name, frame in layers.items():
        if "geometry" in frame.columns:
            frame = frame.with_columns(
                geometry=pl.Series(shapely.to_wkt(shapes_of(frame), 6).tolist(), dtype=pl.String)
            )
        with replacing(folder / f"{name}.csv") as draft:
            as_text(frame).write_csv(draft, include_bom=True)
    return [folder / f"{name}.csv" for name in layers]


def _write_geoparquet(layers: Layers, folder: Path) -> list[Path]:
    for name, frame in layers.items():
        column = {"encoding": "WKB", "geometry_types": [_GEOMETRY_TYPES[name]]}
        geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
        table = frame.to_arrow().replace_schema_metadata({"geo": json.dumps(geo)})
        with replacing(folder / f"{name}.parquet") as draft:
            parquet.write_table(table, draft)
    return [folder / f"{name}.parquet" for name in layers]


def _write_geojson(layers: Layers, folder: Path) -> list[Path]:
    for name, frame in layers.items():
        with _replacing_for_gdal(folder / f"{name}.geojson") as draft:
            _write_layer(frame, name, draft, "GeoJSON", RFC7946="YES")
    return [folder / f"{name}.geojson" for name in layers]


def _write_geopackage(layers: Layers, folder: Path, credit: str) -> list[Path]:
    with _replacing_for_gdal(folder / "plan.gpkg") as draft:
        for name, frame in layers.items():
            _write_layer(frame, name, draft, "GPKG", DESCRIPTION=credit)
    return [folder / "plan.gpkg"]


@contextmanager
def _replacing_for_gdal(path: Path) -> Iterator[Path]:
    """As `replacing`, with the draft in a temporary folder: pyogrio takes a path with `!` or `;` in it for a URL."""
    with replacing(path) as draft, tempfile.TemporaryDirectory() as scratch:
        written = Path(scratch, path.name)
        if vsi_path(written) != str(written):
            remedy = "Set the environment variable TMPDIR to a folder with a plain name."
            raise InputError("GDAL misreads the name of the folder for temporary files", remedy, written.parents[1])
        yield written
        shutil.copyfile(written, draft)


def _write_layer(frame: pl.DataFrame, name: str, path: Path, driver: str, **options: str) -> None:
    shape = {"geometry_name": "geometry", "geometry_type": _GEOMETRY_TYPES[name], "crs": "EPSG:4326"}
    pyogrio.write_arrow(frame.to_arrow(), path, layer=name, driver=driver, layer_options=options, **shape)
