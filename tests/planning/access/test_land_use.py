"""Homes and destinations, from street files and from the city's own layers."""

import json

import polars as pl
import pytest
import shapely

from laneplan.models.errors import InputError
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.streets import build_network
from support.homes import SCHOOL, outline
from support.streets import degrees, network_of, node_id, osm_xml, way

STREETS = [way((0, 0), (400, 0), name="West"), way((400, 0), (1200, 0), name="East")]


def homes_by_street(network):
    links = network.links.with_row_index("link").join(network.segments, on="segment_id")
    homes = network.homes.join(links.with_columns(pl.col("link").cast(pl.Int64)), on="link")
    return dict(homes.group_by("name").agg(pl.col("homes").sum().round()).rows())


def destinations(network):
    return sorted(network.entrances.unique("destination_id").select("destination", "name").rows(), key=str)


def test_buildings_count_by_their_use_and_their_flats(tmp_path):
    buildings = [
        outline(50, 20, building="house"),
        outline(100, 20, building="yes"),
        outline(150, 20, 4, building="yes"),
        outline(200, 20, building="garage"),
        outline(250, 20, building="yes", shop="bakery"),
        outline(330, 30, building="yes"),
        outline(330, 30, 40, landuse="industrial"),
        outline(600, 20, building="apartments", building__flats="12"),
        outline(700, 20, 20, building="apartments", building__levels="5"),
        outline(700, 900, building="house"),
    ]
    network = network_of(tmp_path, STREETS + buildings)
    assert homes_by_street(network) == {"West": 2, "East": 12 + round(5 * 20 * 20 / 110)}
    assert "Residential buildings that lie outside the streets are left aside: 1." in network.notes


def test_without_buildings_residential_streets_stand_for_homes(tmp_path):
    network = network_of(tmp_path, [*STREETS, way((400, 0), (400, 500), highway="primary", name="Main")])
    assert homes_by_street(network) == {"West": 40, "East": 80}
    assert set(network.homes["basis"]) == {"residential streets"}


def test_nodes_ways_and_relations_are_destinations_and_duplicates_are_one(tmp_path):
    halves = [(((800, 20), (900, 20), (900, 90)), {}), (((900, 90), (800, 90), (800, 20)), {})]
    sites = [outline(100, 50, 60, name="Alder School", **SCHOOL), outline(100, 50, building="school", **SCHOOL)]
    sites += [outline(300, 20, leisure="playground", access="private"), outline(600, 2000, **SCHOOL)]
    text = osm_xml(halves + STREETS + sites, {(1200, 0): {"shop": "supermarket"}, (0, 0): {"healthcare": "dentist"}})
    members = '<member type="way" ref="1" role="outer"/><member type="way" ref="2" role="outer"/>'
    park = f'<relation id="1">{members}<tag k="leisure" v="park"/><tag k="name" v="Green"/></relation></osm>'
    (tmp_path / "town.osm").write_text(text.replace("</osm>", park), encoding="utf-8")
    network = build_network(StreetSettings(file=tmp_path / "town.osm"))
    expected = [("groceries", None), ("health", None), ("parks", "Green"), ("schools", "Alder School")]
    assert destinations(network) == expected
    assert "Destinations that lie outside the streets are left aside: 1." in network.notes


def test_an_overpass_answer_has_them_too(tmp_path):
    def element(number, line, tags):
        geometry = [{"lon": lon, "lat": lat} for lon, lat in degrees(line).tolist()]
        return {"type": "way", "id": number, "nodes": list(map(node_id, line)), "geometry": geometry, "tags": tags}

    elements = [element(number, *own) for number, own in enumerate([*STREETS, outline(50, 20, building="house")], 1)]
    lon, lat = degrees((700, 30))
    elements.append({"type": "relation", "id": 1, "center": {"lon": lon, "lat": lat}, "tags": SCHOOL})
    (tmp_path / "town.json").write_text(json.dumps({"elements": elements}))
    network = build_network(StreetSettings(file=tmp_path / "town.json"))
    assert (homes_by_street(network), destinations(network)) == ({"West": 1}, [("schools", None)])


def write_areas(path, *areas):
    shapes = ((shapely.Polygon(degrees(outline(*square)[0])), values) for square, values in areas)
    features = [{"type": "Feature", "properties": own, "geometry": shape.__geo_interface__} for shape, own in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_points(path, header, *rows):
    lines = [f"{degrees(point)[0]},{degrees(point)[1]},{cells}" for point, cells in rows]
    path.write_text("\n".join([f"lon,lat,{header}", *lines]), encoding="utf-8")
    return path


def test_an_areas_people_are_spread_over_its_homes(tmp_path):
    census = write_areas(
        tmp_path / "census.geojson",
        ((400, 0, 1000), {"pop_density": 9000, "pop_under_18": 30, "population": 120}),
        ((1100, 100, 40), {"pop_density": 9000, "pop_under_18": 1, "population": 7}),
        ((9000, 0, 100), {"pop_density": 9000, "pop_under_18": 1, "population": 50}),
    )
    houses = [outline(x, 20, building="house") for x in (100, 200, 600)]
    network = network_of(tmp_path, STREETS + houses, homes=census)
    assert homes_by_street(network) == {"West": 80, "East": 47}
    assert any("census.geojson" in note and "outside" in note for note in network.notes)


def test_a_layer_replaces_the_kinds_that_it_has_and_counts_what_it_leaves(tmp_path):
    rows = [((700, 20), "Birch,Primary school"), ((900, 20), "Depot,Car park"), ((1000, 20), "Halt,Bahnhof")]
    own = write_points(tmp_path / "places.csv", "name,type", *rows)
    tagged = [outline(100, 20, name="Old", **SCHOOL), outline(300, 20, name="Green", leisure="park")]
    network = network_of(tmp_path, STREETS + tagged, destinations=own)
    assert destinations(network) == [("parks", "Green"), ("schools", "Birch"), ("transit", "Halt")]
    assert any("1 row of places.csv is set aside" in note for note in network.notes)


def test_a_file_of_one_kind_needs_no_column_of_kinds(tmp_path):
    own = write_points(tmp_path / "schools.csv", "name", ((700, 20), "Birch"))
    assert destinations(network_of(tmp_path, STREETS, destinations=own)) == [("schools", "Birch")]
    unnamed = own.rename(tmp_path / "export.csv")
    with pytest.raises(InputError, match="kind of destination"):
        network_of(tmp_path, STREETS, destinations=unnamed)
    network = network_of(tmp_path, STREETS, destinations=unnamed, destinations_table={"kind": "health"})
    assert destinations(network) == [("health", "Birch")]


def test_layers_of_another_town_or_with_unknown_codes_are_refused(tmp_path):
    with pytest.raises(InputError, match="nobody in it lives among the streets"):
        network_of(tmp_path, STREETS, homes=write_points(tmp_path / "a.csv", "residents", ((9000, 0), "5")))
    with pytest.raises(InputError, match="no destination among the streets"):
        network_of(tmp_path, STREETS, destinations=write_points(tmp_path / "b.csv", "type", ((9000, 0), "school")))
    with pytest.raises(InputError, match="XQ"):
        rows = [((100, 20), "school"), ((700, 20), "XQ")]
        network_of(tmp_path, STREETS, destinations=write_points(tmp_path / "c.csv", "type", *rows))
