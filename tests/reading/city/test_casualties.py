"""Collisions of all road users, in the shapes that cities publish. All rows are invented."""

import tomllib

import pyproj
import pytest
import shapely

from laneplan import InputError
from laneplan.models.doubts import NO_SIGN_OF_CYCLISTS
from laneplan.models.readings import Unanswered, setting_line
from laneplan.models.settings import CitySettings
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.reading.city.collisions import read_collisions
from support.grid import on_earth, segments

STREETS = StreetMap(segments(("Main Street", (0, 0), (500, 0))))
SPOT = on_earth(shapely.Point(100, 2))
AT = f"{SPOT.x:.6f},{SPOT.y:.6f}"


def read(folder, header, *rows, name="a.csv", **settings):
    """A row has its position where it says @."""
    (folder / name).write_text("\n".join([header, *rows]).replace("@", AT) + "\n", encoding="utf-8")
    return read_collisions(folder / name, STREETS, CitySettings(collisions_table=settings))


def tally(found):
    """Such as "1 fatal, 2 slight". Harmless ones are the rest of the total."""
    total, *counts = found.counts.row(0)
    named = zip([*counts, total - sum(counts)], ("fatal", "serious", "slight", "unrated", "harmless"), strict=True)
    return ", ".join(f"{count} {name}" for count, name in named if count)


CASES = {
    "New York": (
        "CRASH DATE,LONGITUDE,LATITUDE,ON STREET NAME,NUMBER OF PERSONS INJURED,NUMBER OF PERSONS KILLED,"
        "NUMBER OF CYCLIST INJURED,NUMBER OF CYCLIST KILLED,CONTRIBUTING FACTOR VEHICLE 1,"
        "COLLISION_ID,VEHICLE TYPE CODE 1",
        [
            "01/14/2023,@,A ST,0,1,0,0,Bicyclist Error,1,Sedan",
            "01/14/2023,@,A ST,1,0,1,0,,2,Bike",
            "01/14/2023,@,A ST,0,1,0,1,,3,Bike",
        ],
        "1 fatal, 1 unrated",
    ),
    "Washington": (
        "X,Y,REPORTDATE,MAJORINJURIES_BICYCLIST,MINORINJURIES_BICYCLIST,FATAL_BICYCLIST,FATAL_DRIVER,TOTAL_BICYCLES",
        ["@,2023/01/02,1,0,0,0,1", "@,2023/01/02,0,1,0,1,1", "@,2023/01/02,0,0,0,0,1", "@,2023/01/02,0,0,0,1,0"],
        "1 serious, 1 slight, 1 harmless",
    ),
    "Seattle": (
        "X,Y,INCKEY,SEVERITYCODE,SEVERITYDESC,COLLISIONTYPE,PEDCOUNT,PEDCYLCOUNT,INJURIES,SERIOUSINJURIES,FATALITIES,INCDATE",
        [
            "@,1,2b,Serious Injury Collision,Cycles,0,1,1,1,0,2020/01/02",
            "@,2,3,Fatality Collision,Pedestrian,1,0,0,0,1,2020/01/02",
            "@,3,1,Property Damage Only Collision,Cycles,0,1,0,0,0,2020/01/02",
        ],
        "1 serious, 1 harmless",
    ),
    "Chicago": (
        "CRASH_RECORD_ID,CRASH_DATE,FIRST_CRASH_TYPE,CRASH_TYPE,MOST_SEVERE_INJURY,INJURIES_TOTAL,INJURIES_FATAL,LONGITUDE,LATITUDE",
        [
            "a1,09/05/2023 07:05:00 PM,PEDALCYCLIST,INJURY AND / OR TOW DUE TO CRASH,NONINCAPACITATING INJURY,1,0,@",
            "a2,09/05/2023 07:05:00 PM,REAR END,INJURY AND / OR TOW DUE TO CRASH,FATAL,1,1,@",
            "a3,09/05/2023 07:05:00 PM,PEDALCYCLIST,NO INJURY / DRIVE AWAY,NO INDICATION OF INJURY,0,0,@",
        ],
        "1 slight, 1 harmless",
    ),
    "Boston": (
        "dispatch_ts,mode_type,location_type,long,lat",
        ["2023-01-02 10:00:00,bike,Street,@", "2023-01-02 10:00:00,mv,Street,@"],
        "1 unrated",
    ),
    "Pennsylvania": (
        "CRN,CRASH_YEAR,MAX_SEVERITY_LEVEL,FATAL_COUNT,SUSP_SERIOUS_INJ_COUNT,SUSP_MINOR_INJ_COUNT,BICYCLE_COUNT,BICYCLE_DEATH_COUNT,"
        "MOTORCYCLE_COUNT,DEC_LONG,DEC_LAT",
        ["1,2022,2,0,1,0,1,0,0,@", "2,2022,1,1,0,0,0,0,1,@", "3,2022,3,0,0,1,1,0,0,@", "4,2022,1,1,0,0,1,1,0,@"],
        "1 fatal, 1 serious, 1 slight",
    ),
    "California": (
        "ACCIDENT_YEAR,COLLISION_SEVERITY,BICYCLE_ACCIDENT,MOTORCYCLE_ACCIDENT,LONGITUDE,LATITUDE",
        ["2023,0,Y,,@", "2023,2,Y,,@", "2023,4,Y,,@", "2023,1,,Y,@"],
        "1 serious, 1 slight, 1 harmless",
    ),
    "Toronto": (
        "ACCNUM,DATE,LONGITUDE,LATITUDE,ACCLASS,IMPACTYPE,INVTYPE,INJURY,VEHTYPE,CYCLIST,AUTOMOBILE",
        [
            "7,2023/03/14,@,Non-Fatal Injury,Cyclist Collisions,Cyclist,Minor,Bicycle,Yes,Yes",
            "7,2023/03/14,@,Non-Fatal Injury,Cyclist Collisions,Driver,Major,Automobile,Yes,Yes",
            "8,2023/03/15,@,Fatal,Rear End,Driver,Fatal,Automobile,,Yes",
        ],
        "1 slight",
    ),
    "Montreal": (
        "NO_SEQ_COLL,DT_ACCDN,GRAVITE,NB_MORTS,nb_bicyclette,nb_motocyclette,NB_DECES_VELO,NB_BLESSES_VELO,AN,LOC_LONG,LOC_LAT",
        [
            "a,2021/01/02,Grave,0,1,0,0,1,2021,@",
            "b,2021/01/02,Léger,0,1,0,0,1,2021,@",
            "c,2021/01/02,Mortel,1,0,1,0,0,2021,@",
            "d,2021/01/02,Dommages matériels seulement,0,1,0,0,0,2021,@",
        ],
        "1 serious, 1 slight, 1 harmless",
    ),
    "Ottawa": (
        "Accident_Year,Classification_Of_Accident,Num_of_Bicycles,Num_of_Motorcycles,Max_Injury,Long,Lat",
        ["2021,02 - Non-fatal injury,1,,02 - Minor,@", "2021,01 - Fatal injury,,1,04 - Fatal,@"],
        "1 slight",
    ),
    "London": (
        "accident_index,accident_year,longitude,latitude,accident_severity,casualty_reference,casualty_type,casualty_severity",
        ["2023010001,2023,@,1,1,9,1", "2023010001,2023,@,1,2,1,3", "2023010002,2023,@,2,1,0,2"],
        "1 slight",
    ),
    "Leeds": (
        "Reference Number,lon,lat,Accident Date,Type of Vehicle,Casualty Class,Casualty Severity",
        [
            "a,@,14/03/2019,Pedal cycle,Driver or rider,Serious",
            "b,@,14/03/2019,Motorcycle over 500cc,Driver or rider,Fatal",
        ],
        "1 serious",
    ),
    "Germany": (
        "UJAHR,UKATEGORIE,IstRad,IstPKW,IstKrad,XGCSWGS84,YGCSWGS84",
        ["2023,1,0,1,1,@", "2023,2,1,1,0,@"],
        "1 serious",
    ),
    "France": (
        "Num_Acc,an,catv,grav,long,lat",
        ["1,18,01,3,@", "1,18,07,1,@", "2,18,07,2,@", "3,18,80,4,@"],
        "1 serious, 1 slight",
    ),
    "Paris": (
        "IdUsager,Date,Mode,Gravité,Longitude,Latitude",
        ["1,2020-01-02,Vélo,Blessé léger,@", "2,2020-01-02,2 Roues Motorisées,Tué,@"],
        "1 slight",
    ),
    "the Netherlands": (
        "jaar_ongeval,verkeersongeval_afloop,partij_1_objecttype,partij_2_objecttype,lon,lat",
        [
            "2022,Dodelijk,Personenauto,Fiets,@",
            "2022,Letsel,e-bike,Personenauto,@",
            "2022,Uitsluitend materiele schade,Fiets,,@",
            "2022,Letsel,Bromfiets,,@",
        ],
        "1 fatal, 1 unrated, 1 harmless",
    ),
    "Norway": (
        "Ulykkesdato,Alvorlighetsgrad,Antall sykler,Antall personbiler,lon,lat",
        ["2020-01-02,Lettere skadd,1,1,@", "2020-01-02,Drept,0,2,@"],
        "1 slight",
    ),
    "Victoria": (
        "ACCIDENT_NO,ACCIDENT_DATE,SEVERITY,LONGITUDE,LATITUDE,BICYCLIST,MOTORCYCLIST,SERIOUSINJURY",
        [
            "T1,2020-01-02,Other injury accident,@,1,0,0",
            "T2,2020-01-02,Serious injury accident,@,1,0,1",
            "T3,2020-01-02,Fatal accident,@,0,1,0",
        ],
        "1 serious, 1 slight",
    ),
    "Queensland": (
        "Crash_Ref_Number,Crash_Severity,Crash_Year,Crash_Longitude,Crash_Latitude,Count_Unit_Car,Count_Unit_Bicycle",
        ["1,Hospitalisation,2020,@,1,1", "2,Medical treatment,2020,@,1,1", "3,Fatal,2020,@,1,0"],
        "1 serious, 1 slight",
    ),
    "Austin": ("crash_id,bicycle_fl,motor_vehicle_fl,crash_fatal_fl,lon,lat", ["1,Y,Y,Y,@", "2,,Y,Y,@"], "1 fatal"),
    "a flag": ("lon,lat,bike_flag", ["@,TRUE", "@,FALSE"], "1 unrated"),
    "motor cycles": ("lon,lat,vehicle", ["@,M/cycle 50cc", "@,Motor Driven Cycle", "@,Pedal Cycle"], "1 unrated"),
    "one id for all unknown ones": ("case number,bike,lon,lat", ["0,Y,@", "0,Y,10.004,50"], "2 unrated"),
    "numbers at places": ("location,total crashes,bike crashes,lon,lat", ["A,40,9,@", "B,12,0,@"], "9 unrated"),
    "a lane is no cyclist": (
        "lon,lat,road user,location type,severity",
        ["@,Car,Bike lane,Fatal", "@,Cyclist,Road,Slight"],
        "1 slight",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_only_the_cyclists_collisions_are_kept_with_their_severities(tmp_path, case):
    header, rows, expected = CASES[case]
    found = read(tmp_path, header, *rows)
    assert tally(found) == expected
    assert NO_SIGN_OF_CYCLISTS not in " ".join(found.notes)
    assert not found.reading.queries
    settings = tomllib.loads("\n".join(setting_line(*item) for item in found.reading.settings.items()))
    assert tally(read(tmp_path, header, *rows, **settings["collisions_table"])) == expected


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("Injured, not hospitalised", "slight"),
        ("No fatality", "unrated"),
        ("REPORTED, NOT EVIDENT", "slight"),
        ("Injury (Complaint of Pain)", "slight"),
        ("Injury (Severe)", "serious"),
        ("No Apparent Injury (O)", "harmless"),
        ("Unfall mit Schwerverletzten", "serious"),
        ("Unfall mit Getöteten", "fatal"),
        ("Blessé non hospitalisé", "slight"),
        ("Not injured", "harmless"),
    ],
)
def test_a_denial_in_a_severity_is_heard(tmp_path, written, expected):
    assert tally(read(tmp_path, "lon,lat,severity", f'@,"{written}"')) == f"1 {expected}"


def test_a_file_without_a_sign_of_cyclists_is_doubted_until_its_name_or_the_settings_say_so(tmp_path):
    def is_doubted(**options):
        return NO_SIGN_OF_CYCLISTS in " ".join(read(tmp_path, "lon,lat,bike_lane", "@,Y", **options).notes)

    assert is_doubted()
    assert not is_doubted(name="bicycle-crashes.csv")
    assert not is_doubted(only_cyclists=True)
    with pytest.raises(InputError, match="none of its collisions involves a cyclist"):
        read(tmp_path, "lon,lat,cyclists", "@,0")


def test_codes_and_a_coordinate_system_are_asked_about_at_once(tmp_path):
    east, north = pyproj.Transformer.from_crs(4326, 25832, always_xy=True).transform(SPOT.x, SPOT.y)
    lines = ["LAJI,pohj_etrs,ita_etrs,VAKAV_A,VV", f"PP,{north},{east},3,2022", f"MA,{north},{east},1,2020"]
    with pytest.raises(Unanswered) as caught:
        read(tmp_path, *lines)
    asked = {key[1:] for query in caught.value.reading.queries for key in query.lines}
    assert asked == {("crs",), ("modes", "PP"), ("modes", "MA"), ("severities", "1"), ("severities", "3")}
    answers = {"crs": "EPSG:25832", "modes": {"PP": "cyclists", "MA": "other"}}
    assert tally(read(tmp_path, *lines, **answers)) == "1 unrated"
    found = read(tmp_path, *lines, **answers, severities={"1": "harmless", "3": "fatal"})
    assert (tally(found), found.years) == ("1 fatal", (2020, 2022))


def test_a_bad_cell_or_a_placeholder_sets_its_row_aside(tmp_path):
    rows = [
        "@,2021-05-01",
        "@,2023-05-01",
        "NULL,NULL,2022-05-01",
        "0,0,2022-05-01",
        "@,1900-01-01",
        "@,2022-05-01,9,9",
    ]
    found = read(tmp_path, "lon,lat,date", *rows, only_cyclists=True)
    assert (tally(found), found.years) == ("2 unrated", (2021, 2023))
    assert [note.partition(", as ")[2] for note in found.notes if "set aside" in note] == [
        "the row's fields do not fit the header (line 7).",
        "the date is a placeholder, or lies far from all others (line 6).",
        "there is no position (the first in line 4).",
    ]


def test_a_second_pair_of_columns_fills_gaps_and_a_missing_sign_is_put_right(tmp_path):
    assert tally(read(tmp_path, "LONGITUDE,LATITUDE,POINT_X,POINT_Y", "@,@", ",,@")) == "2 unrated"
    found = read(tmp_path, "lon,lat", "-@")
    assert tally(found) == "1 unrated"
    assert "only with the other sign" in found.notes[0]


def test_a_row_of_totals_and_years_written_as_amounts_change_nothing(tmp_path):
    rows = ['x,"2,022",2,@', 'y,"2,023",3,@', "Total,,5,,"]
    found = read(tmp_path, "ref,year,accident_severity,lon,lat", *rows)
    assert (tally(found), found.years) == ("1 serious, 1 slight", (2022, 2023))
    assert tally(read(tmp_path, "lon,lat")) == ""


def test_a_mark_on_some_cyclists_is_not_taken_for_the_sign_of_all(tmp_path):
    lines = ["lon,lat,BikeAlcFlg,BikeInjury", "@,Yes,K: Killed", "@,No,C: Possible Injury"]
    found = read(tmp_path, *lines)
    assert tally(found) == "1 fatal, 1 slight"
    assert [list(query.lines) for query in found.reading.queries] == [[("collisions_table", "columns", "cyclists")]]
    assert not read(tmp_path, *lines, only_cyclists=True).reading.queries
