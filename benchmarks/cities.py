"""The settings of the real cities that have counters, without their scenarios."""

PORTLAND_FACILITIES = {"protected": ("PBL", "TRL"), "painted": ("", "BL", "BBL", "BBBL", "SBBL")}
PORTLAND_FACILITIES |= {"calmed": ("NG",), "shared": ("ESR", "ABL")}


def files_source(name, paths):
    return f"[[files]]\nname = '{name}'\npaths = {[str(path) for path in paths]}\n"


def hamburg(data):
    return _with_pairs(data / "hamburg", f"file = '{data}/hamburg/streets.graphml.gz'\n", 1231)


def toronto(data):
    streets = f"file = '{data}/toronto/streets.gpkg.gz'\nlanes = '{data}/toronto/lanes.geojson.gz'\n"
    return _with_pairs(data / "toronto", streets, 30)


def portland(data, rides=None):
    """The counts since 2019, and by default July 2019's trips."""
    folder = data / "portland"
    codes = "".join(
        f'facilities."{code}" = "{name}"\n' for name, codes in PORTLAND_FACILITIES.items() for code in codes
    )
    return f"""
timezone = "America/Los_Angeles"
[streets]
file = '{folder}/streets.osm.pbf'
lanes = '{folder}/lanes.geojson.gz'
status_column = "Status"
statuses = {{ ACTIVE = "built", PLANNED = "unbuilt" }}
retired_column = "YearRetired"
opened_column = "YearBuilt"
facility_column = "Facility"
{codes}
{files_source("rides", rides or [folder / "trips" / "2019_07.csv.gz"])}
[routing]
elevation = '{folder}/elevation.tif'
[city]
counters = '{folder}/counts.csv'
counters_table.columns = {{ position = "Lat-Long", site = "Name" }}
counters_since = 2019
counters_days = 1
counters_at = "junctions"
counters_mean_of = "working-days"
"""


def _with_pairs(folder, streets, days):
    pairs = files_source("pairs", [folder / "station-pairs.csv.gz"])
    return f"[streets]\n{streets}{pairs}days = {days}\n[city]\ncounters = '{folder}/counters.csv'\n"
