"""All of the city's inputs for one scenario, as a row a segment."""

from dataclasses import dataclass

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.frames import conform
from laneplan.models.plan import District
from laneplan.models.roles import Level
from laneplan.models.scenario import Scenario
from laneplan.models.settings import CitySettings
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.reading.city.collisions import read_collisions
from laneplan.tasks.reading.city.costs import (
    check_all_priced,
    prices_calming,
    with_crossing_costs,
    with_segment_costs,
    with_unit_costs,
)
from laneplan.tasks.reading.city.districts import read_districts
from laneplan.tasks.reading.city.names import named
from laneplan.tasks.reading.city.street_lists import read_street_list

CITY_SEGMENTS = pl.Schema(
    {
        "segment_id": pl.Int64(),
        "new_facility": pl.String(),
        "cost": pl.Float64(),
        "penalty": pl.Float64(),
        "must_build": pl.Boolean(),
        "never_build": pl.Boolean(),
        "district": pl.String(),
        "collisions": pl.Int32(),
        "fatal_collisions": pl.Int32(),
        "serious_collisions": pl.Int32(),
        "slight_collisions": pl.Int32(),
        "unrated_collisions": pl.Int32(),
    }
)
PROTECTED_FROM_STRESS = 3
_NOTABLE_M = 50


@dataclass(frozen=True)
class CityInputs:
    segments: pl.DataFrame
    districts: tuple[District, ...]
    notes: tuple[str, ...]
    collision_years: tuple[int, int] | None


def read_city(city: CitySettings, scenario: Scenario, segments: pl.DataFrame) -> CityInputs:
    """The city's files and the scenario's rules, resolved to segments and crossings in the schema `CITY_SEGMENTS`.

    Raises `InputError` if a file cannot be read, names something that the network lacks, or contradicts another.
    """
    scenario = scenario.up_to(Level.CITY)
    streets = StreetMap(segments)
    notes = []
    if scenario.calming and city.costs and not prices_calming(city.costs, segments):
        notes.append(f"No street is calmed, since {city.costs.name} has no row for the facility calmed.")
        scenario = scenario.model_copy(update={"calming": False})
    frame = segments.with_columns(new_facility=_new_facility(scenario), cost=pl.lit(None, pl.Float64), penalty=0.0)
    if city.costs:
        frame = with_unit_costs(frame, city.costs)
    frame = with_crossing_costs(frame, city, scenario.crossing_km)
    if city.segment_costs:
        frame = with_segment_costs(frame, city.segment_costs)
    if city.costs or scenario.in_money:
        check_all_priced(frame, city.costs)
    frame, on_lists = _with_street_lists(frame, city, scenario, streets)
    notes += on_lists
    ruled_out = _ruled_out(scenario) & ~pl.col("must_build")
    frame = frame.with_columns(never_build=pl.col("never_build") | ruled_out)

    districts: tuple[District, ...] = ()
    if city.districts:
        of_segment, districts = read_districts(city.districts, city.district_rules, streets, city)
        _check_caps(districts, scenario, city)
        frame = frame.with_columns(of_segment)
    collision_years = None
    if city.collisions:
        collisions = read_collisions(city.collisions, streets, city)
        frame = frame.with_columns(collisions.counts)
        notes += collisions.notes
        collision_years = collisions.years
    return CityInputs(conform(frame, CITY_SEGMENTS), districts, tuple(notes), collision_years)


def _new_facility(scenario: Scenario) -> pl.Expr:
    protected = pl.lit("protected")
    by_stress = pl.when(pl.col("stress") >= PROTECTED_FROM_STRESS).then(protected).otherwise(pl.lit("painted"))
    rules = {"by-stress": by_stress, "by-traffic": pl.coalesce("suited_facility", by_stress)}
    chosen = rules.get(scenario.facility, pl.lit(scenario.facility))
    can_be_calmed = pl.col("can_be_calmed").fill_null(False) & pl.col("facility").is_in(["none", "shared"])
    return (
        pl.when(pl.col("kind") == "crossing")
        .then(pl.lit("crossing"))
        .when(_is_upgrade(scenario))
        .then(protected)
        .when(can_be_calmed & scenario.calming)
        .then(pl.lit("calmed"))
        .otherwise(chosen)
    )


def _is_upgrade(scenario: Scenario) -> pl.Expr:
    return pl.lit(scenario.upgrade_paint) & (pl.col("facility") == "painted") & (pl.col("stress") > 1)


def _ruled_out(scenario: Scenario) -> pl.Expr:
    """Tight streets, if the scenario avoids them, and upgrades for which the city has priced no protected lane."""
    too_tight = pl.lit(scenario.avoid_tight) & pl.col("room").eq_missing("tight") & (pl.col("new_facility") != "calmed")
    return too_tight | (_is_upgrade(scenario) & (pl.col("new_facility") != "protected"))


def _with_street_lists(
    frame: pl.DataFrame, city: CitySettings, scenario: Scenario, streets: StreetMap
) -> tuple[pl.DataFrame, list[str]]:
    """Add `must_build` and `never_build`, from the scenario's names and the city's files. Also gives notes on them."""
    notes = []
    for rule in ("must_build", "never_build"):
        listed = pl.lit(False)
        if names := getattr(scenario, rule):
            listed |= named(frame, names)
        if path := getattr(city, rule):
            in_file, astray_m = read_street_list(path, streets)
            listed |= pl.Series(in_file)
            if astray_m > _NOTABLE_M:
                notes.append(f"{astray_m:,.0f} m of the lines in {path.name} follow no street, and are left aside.")
        frame = frame.with_columns((listed & pl.col("kind").is_in(["street", "crossing"])).alias(rule))
    on_both_lists = frame.filter("must_build", "never_build")
    if on_both_lists.height:
        name = on_both_lists["name"][0] or "an unnamed street"
        raise InputError(f"{name} is both must-build and never-build", "Take it off one list.")
    return frame, notes


def _check_caps(districts: tuple[District, ...], scenario: Scenario, city: CitySettings) -> None:
    """A cap counts in the budget's unit. One that is given only in the other would be ignored in silence."""
    needed = "max_cost" if scenario.in_money else "max_km"
    other = "max_km" if scenario.in_money else "max_cost"
    for district in districts:
        if getattr(district, other) is not None and getattr(district, needed) is None:
            cause = f"{district.name} has a {other}, which is not in the unit of the budget"
            raise InputError(cause, f"Give it a {needed} as well.", city.district_rules or city.districts)
