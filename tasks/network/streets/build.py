"""From a street file to a network."""

from dataclasses import replace
from pathlib import Path

import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.network import Box, Network
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import Plane, shapes_of
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.network.streets.before_opening import UNDATED, with_history
from laneplan.tasks.network.streets.built import BuiltLanes, with_built
from laneplan.tasks.network.streets.clipping import clipping_words
from laneplan.tasks.network.streets.corrections import Corrections, corrected
from laneplan.tasks.network.streets.crossings import find_crossings
from laneplan.tasks.network.streets.junctions import arms_of
from laneplan.tasks.network.streets.land_use import with_land_use
from laneplan.tasks.network.streets.lanes import drawn_facilities, override_lanes, read_lanes
from laneplan.tasks.network.streets.permissions import closed_at_gates
from laneplan.tasks.network.streets.pieces import END, START, shortened, straights
from laneplan.tasks.network.streets.room import room
from laneplan.tasks.network.streets.segments import assemble, with_costs
from laneplan.tasks.network.streets.side_paths import attach_side_paths
from laneplan.tasks.network.streets.speeds import with_usual_limits
from laneplan.tasks.network.streets.street_files import read_ways
from laneplan.tasks.network.streets.stress import levels, stress_with, suited_facility
from laneplan.tasks.network.streets.tags import classify
from laneplan.tasks.network.streets.traffic_controls import UNKNOWN_SIGNALS, placed_marks, read_signals
from laneplan.tasks.network.streets.trails import missing_lanes, trail_pieces
from laneplan.tasks.network.streets.ways import Ways
from laneplan.tasks.reading.files.layers import read_layer

MAX_NETWORK_KM = 100_000
_NOTABLE_KM = 0.1
_LONGEST_FERRY_M = 15_000.0


def build_network(settings: StreetSettings, *, rides: Box | None = None) -> Network:
    """Read a street file, and amend it with the boundary, lanes, signals and corrections that are set.

    Parameters
    ----------
    settings
        The files, and how their columns are read.
    rides
        West, south, east and north of the area of the rides, in degrees. If there is no boundary and the file covers
        far more than this, only the ways that reach into it are read.

    Returns
    -------
    Network
        Segments, links, crossings, homes and destinations, in metres and WGS 84, with notes on what was assumed.

    Raises
    ------
    InputError
        If a file is missing, damaged or of an unknown format, if a column or code that the settings name is unknown,
        if the files show different places, or if there are no streets or over 100,000 km of them.
    """
    area = _boundary(settings.boundary) if settings.boundary else None
    ways = read_ways(settings, rides=rides) if area is None else read_ways(settings, boundary=area.bounds)
    pieces, speed_notes = with_usual_limits(_pieces(ways, settings, area), settings.default_speeds)
    plane = Plane.around(pieces.select(START).to_numpy())
    pieces = attach_side_paths(pieces.with_columns(**levels()), plane)
    pieces = pieces.with_columns(**UNDATED)
    notes = (*ways.notes, *speed_notes)
    if ways.clipped_to:
        notes += (clipping_words(ways.clipped_to, settings.file),)
    if settings.lanes:
        pieces, lane_notes = _with_lanes(pieces, settings.lanes, settings, area, plane)
        notes += lane_notes

    direction = pl.col("traffic_direction")
    pieces = pieces.with_columns(
        stress=stress_with(pl.col("facility")),
        suited_facility=suited_facility(),
        room=room(),
        head=pl.when(direction == 1).then("to_node").when(direction == -1).then("from_node"),
    )
    segments, links, members = assemble(pieces, ways.tags["osm_way_ids"], plane, join_divided=settings.join_divided)
    if (divided_km := _km(segments.filter("divided"))) >= _NOTABLE_KM:
        notes += (f"On {divided_km:,.1f} km of divided streets, the two carriageways count as one street.",)

    ridden = members.drop("piece").hstack(pieces[members["piece"]])
    network = Network(segments, links, notes, ways.clipped_to, ways.features)
    return with_land_use(_rated(network, ridden, ways, settings, plane), ways.sites, settings)


def _rated(network: Network, ridden: pl.DataFrame, ways: Ways, settings: StreetSettings, plane: Plane) -> Network:
    """Add the links' costs and the crossings, after the planner's corrections, which go by the segments' ids."""
    segments = network.segments
    notes = list(network.notes)
    corrections = Corrections(settings.corrections, settings, segments) if settings.corrections else None
    of_segments = corrections.of_segments() if corrections else {}
    if of_segments:
        segments = corrected(segments, of_segments)
        ridden = corrected(ridden, of_segments)
    if settings.built:
        built = BuiltLanes(settings.built, segments)
        marks = built.marks()
        segments, ridden = with_built(segments, ridden, marks)
        notes += [f"{settings.built.name} marks {marks.height:,} of the segments as built.", *built.notes()]
    segments, links = with_history(segments, with_costs(network.links, ridden), ridden)

    marks = placed_marks(ways.nodes, ways.vertices, ridden)
    if settings.signals:
        signals, reading = read_signals(settings.signals, settings, StreetMap(segments).bounds)
        marks = pl.concat([marks, signals], how="diagonal")
        notes += reading.sentences
    crossings = find_crossings(arms_of(links, ridden, plane), marks, segments["segment_id"], plane)
    if corrections and settings.corrections:
        of_crossings = corrections.of_crossings(crossings)
        crossings = corrected(crossings, of_crossings)
        counts = f"{len(of_segments):,} of the segments and {len(of_crossings):,} of the crossings"
        notes += [f"{settings.corrections.name} sets the stress of {counts}.", *corrections.notes()]
    if unrated := crossings["stress"].null_count():
        notes.append(UNKNOWN_SIGNALS.format(count=unrated))
    return replace(network, segments=segments, links=links, crossings=crossings, notes=tuple(notes))


def _pieces(ways: Ways, settings: StreetSettings, area: shapely.Geometry | None) -> pl.DataFrame:
    pieces = straights(ways.vertices).join(classify(ways.tags), on="way", maintain_order="left")
    goes_to_sea = (pl.col("road_class") == "ferry") & (pl.col("length_m").sum().over("way") > _LONGEST_FERRY_M)
    pieces = closed_at_gates(pieces.filter(~goes_to_sea), ways.nodes)
    if pieces.is_empty() and area is None:
        remedy = "Export the streets again. OSM data needs the ways with a highway tag, and their nodes."
        raise InputError("it holds no streets", remedy, settings.file)
    pieces = _inside(pieces, area)
    if pieces.is_empty():
        remedy = "Check that it shows the same city as the street file, with longitude before latitude."
        raise InputError("no street lies inside this boundary", remedy, settings.boundary)
    if _km(pieces) > MAX_NETWORK_KM:
        remedy = "Use an extract of the city, set a boundary, or name a file of rides around which to read it."
        raise InputError(f"it holds more than {MAX_NETWORK_KM:,} km of streets", remedy, settings.file)
    # Where ways overlap, as a square's outline does with a street, the street stands for both.
    ends = ("from_node", "to_node")
    pieces = pieces.with_columns(low=pl.min_horizontal(ends), high=pl.max_horizontal(ends))
    pieces = pieces.sort("low", "high", "kind", "facility", descending=True, maintain_order=True)
    pieces = pieces.unique(["low", "high"], keep="first", maintain_order=True).drop("low", "high")
    return shortened(pieces).with_columns(piece=pl.int_range(pl.len()))


def _with_lanes(
    pieces: pl.DataFrame, path: Path, settings: StreetSettings, area: shapely.Geometry | None, plane: Plane
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """The pieces with the facilities and the trails of the layer of lanes, and notes on it."""
    lanes, reading = read_lanes(path, settings)
    notes = reading.sentences
    drawn = drawn_facilities(pieces, lanes, plane)
    missing = _inside(missing_lanes(pieces, lanes, plane), area)
    trails = trail_pieces(pieces, missing, plane) if settings.join_trails else pieces.clear()
    if drawn.is_empty() and trails.is_empty():
        remedy = "Check that it shows the same city as the street file, and its coordinate system."
        raise InputError("none of these lanes runs along a street", remedy, path)

    left_out = missing.join(trails, on=["from_node", "to_node"], how="anti")
    if (joined_km := _km(missing) - _km(left_out)) >= _NOTABLE_KM:
        notes += (f"{joined_km:,.1f} km of trails in {path.name} are not in the street file, and join the network.",)
    if _km(left_out) >= _NOTABLE_KM:
        notes += (f"{_km(left_out):,.1f} km of the lines in {path.name} follow no street, and are left aside.",)
    pieces = override_lanes(pieces, drawn, complete=settings.lanes_complete)
    return pl.concat([pieces, trails.select(pieces.columns)]), notes


def _boundary(path: Path) -> shapely.Geometry:
    parts = shapely.get_parts(shapes_of(read_layer(path)))
    polygons = parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
    if not len(polygons):
        raise InputError("it holds no polygon", "Give the boundary as an area, not as a line or points.", path)
    area = shapely.union_all(shapely.make_valid(polygons))
    shapely.prepare(area)
    return area


def _inside(pieces: pl.DataFrame, area: shapely.Geometry | None) -> pl.DataFrame:
    """The pieces whose middle is inside, so that a street ends at its vertex nearest to the boundary."""
    if area is None:
        return pieces
    middles = (pieces.select(START).to_numpy() + pieces.select(END).to_numpy()) / 2
    return pieces.filter(shapely.intersects_xy(area, middles))


def _km(rows: pl.DataFrame) -> float:
    return float(rows["length_m"].sum()) / 1000
