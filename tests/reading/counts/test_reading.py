"""Counts in the shapes that cities publish. All rows are invented; the headers follow those of real files."""

import gzip
import json
import tomllib
import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from laneplan import InputError
from laneplan.models.readings import Unanswered, setting_line
from laneplan.models.settings import CitySettings
from laneplan.tasks.reading.counts.site_counts import read_counts

pytestmark = pytest.mark.slow

AREA = (9.9, 49.9, 10.1, 50.1)
SITES = "id,name,latitude,longitude\n7,Alder,50.01,10.01\n8,Birch,50.02,10.02\n"
DAYS = ["2024-06-03", "2024-06-04", "2024-06-05"]
HOURS = [datetime(2024, 6, 13) + timedelta(hours=hour) for hour in range(48)]


def table(header, *rows, over=(None,)):
    """Each row once for each of `over`, which it names as {0}."""
    return "\n".join([header, *(row.format(each) for each in over for row in rows)]) + "\n"


def read(folder, text, name="counts.csv", sites=None, **settings):
    (folder / name).write_text(text, encoding="utf-8")
    if sites:
        (folder / "sites.csv").write_text(sites, encoding="utf-8")
        settings["counter_sites"] = folder / "sites.csv"
    return read_counts(folder / name, CitySettings(counters=folder / name, **settings), AREA)


def means(counts):
    return pytest.approx(sorted(counts.sites["per_day"]))


def asked(folder, text, **settings):
    with pytest.raises(Unanswered) as caught:
        read(folder, text, **settings)
    return [".".join(key) for query in caught.value.queries for key in query.lines]


PLACED = {
    "cars beside bikes": (table("site,AADT,bikes per day,lon,lat", "A,14000,350,10,50"), [350]),
    "a row a mode": (
        table(
            "site,date,mode,count,lon,lat",
            *(f"A,{{}},{row},10,50" for row in ("Bike,200", "E-bike,30", "Pedestrian,900")),
            over=DAYS,
        ),
        [230],
    ),
    "modes under any header": (
        table("site,date,what,count,lon,lat", "A,{},Cyclist,20,10,50", "A,{},Car,900,10,50", over=DAYS),
        [20],
    ),
    "a column a direction": (table("Date,Mill Bridge NB,Mill Bridge SB,lon,lat", "{},300,500,10,50", over=DAYS), [800]),
    "directions in the names": (
        table("counter name,date,count,lon,lat", "Mill E-W,{},300,10,50", "Mill W-E,{},500,10.0001,50", over=DAYS),
        [800],
    ),
    "a total beside in and out": (
        table(
            "name,date,count,lon,lat", "Mill,{},800,10,50", "Mill IN,{},300,10,50", "Mill OUT,{},500,10,50", over=DAYS
        ),
        [800],
    ),
    "a side that is no total": (
        table("name,date,count,lon,lat", "Mill,{},100,10,50", "Mill West,{},500,10,50", over=DAYS),
        [600],
    ),
    "equal counts in two directions": (
        table("site,date,flow,count,lon,lat", "A,{},in,2,10,50", "A,{},out,2,10,50", over=HOURS),
        [96],
    ),
    "a time in its own column": (
        table("site,date,time,count,lon,lat", "A,{0:%Y-%m-%d},{0:%H:%M},10,10,50", over=HOURS),
        [240],
    ),
    "hours as numbers": (table("site,date,hour,count,lon,lat", "A,{0:%Y-%m-%d},{0.hour},10,10,50", over=HOURS), [240]),
    "hours as ranges": (
        table("site,date,period,count,lon,lat", "A,{0:%d.%m.%Y},{0:%H}:00-{0:%H}:59,10,10,50", over=HOURS),
        [240],
    ),
    "two deliveries": (
        table("site,batch,date,count,lon,lat", "A,r1,{},400,10,50", "A,r2,{},410,10,50", over=DAYS),
        [405],
    ),
    "two lanes": (table("site,lane,date,count,lon,lat", "A,1,{},400,10,50", "A,2,{},400,10,50", over=DAYS), [800]),
    "a row of totals and a bad cell": (
        table("site,lon,lat,per day", "A,10,50,100", "B,n/a,50,7", "C,10.01,50,x", "D,10.02,50,300", "Total,,,407"),
        [100, 300],
    ),
    "Paris": (
        table(
            "Identifiant du compteur;Nom du compteur;Identifiant du site de comptage;Nom du site de comptage;"
            "Comptage horaire;Date et heure de comptage;Date d'installation du site de comptage;"
            "Coordonnées géographiques;mois_annee_comptage",
            "100-101;3 rue Haute E-O;100;3 rue Haute;10;{0:%Y-%m-%dT%H:%M:%S}+02:00;2019-01-05;50.01, 10.01;2024-06",
            "100-102;3 rue Haute O-E;100;3 rue Haute;5;{0:%Y-%m-%dT%H:%M:%S}+02:00;2019-01-05;50.01, 10.01;2024-06",
            over=HOURS,
        ),
        [360],
    ),
    "Montreal": (
        table(
            "date,heure,id_compteur,nb_passages,longitude,latitude",
            "{0:%Y-%m-%d},{0:%H:%M:%S},100041114,4,10,50",
            over=HOURS,
        ),
        [96],
    ),
    "Philadelphia": (
        table(
            "X,Y,recordnum,setdate,road,cntdir,fromlmt,tolmt,type,aadb,factor",
            "10,50,1,2024/06/03 00:00:00+00,oak st,east,a st,b st,Bicycle 2,300,0.9",
            "10,50,2,2024/06/03 00:00:00+00,oak st,west,a st,b st,Bicycle 2,500,0.9",
        ),
        [800],
    ),
    "Melbourne": (
        table(
            "site_id,date,latitude,longitude,direction,daily_count",
            "6411,{},50,10,N,120",
            "6411,{},50,10,S,100",
            over=DAYS,
        ),
        [220],
    ),
    "Brussels": (
        table(
            "Device name,Date,Time gap,Count,Average speed,geo_point_2d",
            'CB1,{0:%Y-%m-%d},{0:%H:%M},3,19,"50.01,10.01"',
            over=HOURS,
        ),
        [72],
    ),
    "Copenhagen": (
        table("vejnavn;aar;aadt_koretojer;aadt_cykler;wkb_geometry", "Havnegade;2023;9000;4100;POINT (10.01 50.01)"),
        [4100],
    ),
    "Glasgow": (
        table(
            "siteName,startDate,endDate,bicycleCount,pedestrianCount,latitude,longitude",
            "Quay,2024-06-03,2024-06-09,700,9000,50,10",
        ),
        [100],
    ),
    "a column an hour": (
        table(
            "site,date,lon,lat," + ",".join(f"{hour:02}:00" for hour in range(24)), "A,{},10,50" + ",5" * 24, over=DAYS
        ),
        [120],
    ),
    "a column a date": (table("site,lon,lat," + ",".join(DAYS), "A,10,50,100,200,300"), [200]),
    "a daily figure a year": (table("site,lon,lat,AADB 2022,AADB 2023", "A,10,50,100,200"), [150]),
    "working days beside weekends": (table("site,lon,lat,weekday average,weekend average", "A,10,50,300,90"), [300]),
    "year, month and day": (table("site,year,month,day,count,lon,lat", "A,2024,June,{},70,10,50", over=(3, 4)), [70]),
    "from noon to noon": (table("site,time,count,lon,lat", "A,{},10,10,50", over=HOURS[12:36]), [240]),
    "midnights in UTC": (table("site,date,count,lon,lat", "A,{}T22:00:00Z,10,10,50", over=DAYS), [10]),
    "rows with numbers of their own": (
        table("OBJECTID,time,count,lon,lat", "{0:%d%H},{0},1,10,50", over=HOURS),
        [24],
    ),
    "Baden-Württemberg": (
        table(
            "timestamp,iso_timestamp,zählstand,stand,standort,channel_name,channel_id,counter_site,counter_site_id,"
            "domain_name,longitude,latitude,interval",
            "{0:%Y-%m-%dT%H:%M:%S}+0000,{0:%Y-%m-%dT%H:%M:%S}+02:00,3,0,Stadt Au,Bahnhof,101,Steg,100,Land,10,50,15",
            "{0:%Y-%m-%dT%H:%M:%S}+0000,{0:%Y-%m-%dT%H:%M:%S}+02:00,4,0,Stadt Au,Schule,102,Steg,100,Land,10,50,15",
            over=HOURS,
        ),
        [168],
    ),
    "Basel": (
        table(
            "SiteCode;SiteName;DirectionName;LaneCode;Date;TimeFrom;TimeTo;ValuesApproved;TrafficType;Total;Year;Month;"
            "Weekday;HourFrom;Geo Point",
            *(
                f"350;350 Brücke;nach {row[0]};1;{{0:%d.%m.%Y}};{{0:%H:%M}};{{0:%H}}:59;1;{row[1]};{row[2]};2024;6;3;"
                "{0.hour};50.01, 10.01"
                for row in (("Au", "Velo", 2), ("Berg", "Velo", 3), ("Au", "Fussgänger", 9))
            ),
            over=HOURS,
        ),
        [120],
    ),
    "Rennes": (table("date;status;counts;id;name;geo;sens", "{};0;2;100;Quai;50.01,10.01;5", over=HOURS), [48]),
    "Calgary": (
        table(
            "Monitoring Location,Date,Mode,North/East Count,South/West Count,Latitude,Longitude",
            "Bow,{},Cyclist,20,30,50,10",
            "Bow,{},Pedestrian,70,70,50,10",
            over=DAYS,
        ),
        [50],
    ),
    "the Netherlands": (
        table(
            "locatiecode;begintijd;eindtijd;intensiteit beide richtingen;intensiteit van;intensiteit naar;lat;lon",
            "GDH01;{0};{0:%Y-%m-%d %H}:59:59;5;2;3;50,01;10,01",
            over=HOURS,
        ),
        [120],
    ),
    "an annual flow of all vehicles": (
        table(
            "count_point_id,year,road_name,latitude,longitude,link_length_km,pedal_cycles per day,cars_and_taxis",
            "940,{},A1,50,10,0.4,80,9000",
            over=(2022, 2023),
        ),
        [80],
    ),
    "the arms of a junction": (
        table(
            "location_name,longitude,latitude,count_date,n_appr_bike,s_appr_bike,n_appr_peds",
            "A,10,50,{},5,6,9",
            over=DAYS,
        ),
        [11],
    ),
    "modes in the names": (
        table(
            "name,date,count,lon,lat",
            *(
                f"Mill{row},10,50".replace(":", ",{},")
                for row in (":999", " Cyclists IN:30", " Cyclists OUT:50", " Pedestrians IN:919")
            ),
            "Car Park Lane,{},7,10.01,50",
            over=DAYS,
        ),
        [7, 80],
    ),
    "a count as high as a spreadsheet's date": (table("lon,lat,per day", "10,50,45000"), [45000]),
    "swapped axes": (table("site,lon,lat,per day", "A,50,10,100"), [100]),
}


@pytest.mark.parametrize("case", PLACED)
def test_a_table_with_positions_gives_the_cyclists_a_day(tmp_path, case):
    text, expected = PLACED[case]
    assert means(read(tmp_path, text)) == expected


NAMED = {
    "a column a site": (table("Date,Alder,Birch", "{},400,200", over=DAYS), [200, 400]),
    "with the weather and a sum": (
        table("Date,Day,High Temp (°F),Precipitation,Alder,Birch,Total", "{},Monday,70,0.1,400,200,600", over=DAYS),
        [200, 400],
    ),
    "with walkers": (table("Date,Alder Bike,Alder Ped,Birch", "{},400,900,200", over=DAYS), [200, 400]),
    "a total of all modes": (
        table("Date,Alder Total,Ped South,Ped North,Bike North,Bike South", "{},100,30,40,10,20", over=DAYS),
        [30],
    ),
    "the makers' export": (
        table(
            "Time,Alder,Alder Pedestrians IN,Alder Pedestrians OUT,Alder Cyclists IN,Alder Cyclists OUT",
            "{},10,3,4,1,2",
            over=HOURS,
        ),
        [72],
    ),
    "a total and its sidewalks": (
        table(
            'Date,"Alder Total",Alder East Sidewalk,Alder West Sidewalk', "{0:%m/%d/%Y %I:%M:%S %p},9,4,5", over=HOURS
        ),
        [216],
    ),
    "ids, directions and statuses": (
        table("Datetime,7 (Alder),71 (FR Zentrum),72 (FR Hafen),7-status,71-status", "{},9,4,5,0,0", over=HOURS),
        [216],
    ),
    "the day that a counter began": (
        table("Zählstelle Inbetriebnahme;Alder 01.04.2015", "{0:%d.%m.%Y %H:%M};2", over=HOURS),
        [48],
    ),
    "Finnish dates": (table("Päivämäärä;Alder", "to {0.day} kesä 2024 {0:%H:%M};2", over=HOURS), [48]),
    "a line of descriptions": (table("Date,Alder\nTitle,The path by the O-Train", "{},40", over=DAYS), [40]),
    "directions beside their sum": (
        table(
            "datum,uhrzeit_start,uhrzeit_ende,zaehlstelle,richtung_1,richtung_2,gesamt,max-temp",
            "{},00:00,23.59,Birch,30,40,70,20.5",
            over=DAYS,
        ),
        [70],
    ),
    "sites by their ids": (table("counter_id,date,counts,status", "007,{},30,0", "8,{},50,0", over=DAYS), [30, 50]),
    "Zurich": (
        table("FK_STANDORT,DATUM,VELO_IN,VELO_OUT,FUSS_IN,FUSS_OUT", "7,{0:%Y-%m-%dT%H:%M},1,2,5,5", over=HOURS),
        [72],
    ),
    "Norway": (
        table(
            "Navn;Fra;Til;Felt;Volum",
            *(
                f"Alder;{{0:%Y-%m-%dT%H:%M}}+02:00;{{0:%Y-%m-%dT%H}}:59+02:00;{row}"
                for row in ("1;2", "2;3", "Totalt i retning Sentrum;2", "Totalt i retning Havna;3", "Totalt;5")
            ),
            over=HOURS,
        ),
        [120],
    ),
    "an index before the sites": (
        table("Unnamed: 0,id,Date,Alder,Birch", "{0.day}{0.hour},{0.day}{0.hour},{0},1,2", over=HOURS),
        [24, 48],
    ),
    "a title over the sites": (table(",Counters,\nDate,Alder,Birch", "{},400,200", over=DAYS), [200, 400]),
    "two rows of headers": (table("Values,Values,Details\nDate,Alder,Birch", "{},400,200", over=DAYS), [200, 400]),
    "an empty column of times": (
        table("Date;;Alder;Birch", "{0:%d/%m/2024};00:00;400;200", over=HOURS[::24]),
        [200, 400],
    ),
    "Dublin": (
        table(
            "Time,Alder,Alder IN,Alder OUT,Birch Cyclist IN,Birch Cyclist OUT",
            "{0:%d-%m-%Y %H:%M},3,1,2,1,1",
            over=HOURS,
        ),
        [48, 72],
    ),
    "Leeds": (
        table(
            "Sdate,Cosit,Period,LaneNumber,LaneDescription,LaneDirection,DirectionDescription,Volume,Flag Text",
            "{0:%d/%m/%Y %H:%M},7,60,1,Footway,1,North,2,Checked",
            "{0:%d/%m/%Y %H:%M},7,60,2,Road,1,North,1,Checked",
            "{0:%d/%m/%Y %H:%M},7,60,3,Road,2,South,4,Checked",
            over=HOURS,
        ),
        [168],
    ),
    "Edinburgh": (table("counter_id,date,time,channel_1,channel_2", "7,{0:%d/%m/%Y},{0.hour},1,2", over=HOURS), [72]),
    "New York": (table("countid,id,date,counts,status", "9{0:%d%H},8,{0:%m/%d/%Y %I:%M:%S %p},2,0", over=HOURS), [48]),
    "London": (
        table(
            "Wave,SiteID,Date,Weather,Time,Day,Round,Direction,Path,Mode,Count",
            "2024 W1,7,{0:%d/%m/%Y},Dry,{0:%H:%M:%S},Weekday,A,Northbound,Carriageway,Conventional cycles,2",
            "2024 W1,7,{0:%d/%m/%Y},Dry,{0:%H:%M:%S},Weekday,A,Northbound,Pavement,Conventional cycles,1",
            "2024 W1,7,{0:%d/%m/%Y},Dry,{0:%H:%M:%S},Weekday,A,Northbound,Carriageway,Cargo bikes,1",
            "2024 W1,7,{0:%d/%m/%Y},Dry,{0:%H:%M:%S},Weekday,A,Northbound,Carriageway,E-scooters,9",
            over=HOURS,
        ),
        [96],
    ),
    "Nantes": (
        table(
            "Numéro de boucle;Jour;Libellé;"
            + ";".join(f"{hour:02}" for hour in range(24))
            + ";Total;Jour de la semaine",
            "0007;{};Pont vers Nord" + ";2" * 24 + ";48;1",
            over=DAYS,
        ),
        [48],
    ),
    "sites under any header": (table("kohde,date,count", "Alder,{},30", "Birch,{},50", over=DAYS), [30, 50]),
}


@pytest.mark.parametrize("case", NAMED)
def test_a_table_that_names_its_sites_finds_them_in_the_second_file(tmp_path, case):
    text, expected = NAMED[case]
    assert means(read(tmp_path, text, sites=SITES)) == expected


@pytest.mark.parametrize("case", [*PLACED, *NAMED])
def test_the_settings_that_a_reading_proposes_give_the_same_counts(tmp_path, case):
    text, expected = (PLACED | NAMED)[case]
    sites = SITES if case in NAMED else None
    found = [item for reading in read(tmp_path, text, sites=sites).readings for item in reading.settings.items()]
    settings = tomllib.loads("\n".join(setting_line(*item) for item in found))
    assert means(read(tmp_path, text, sites=sites, **settings)) == expected


MONTH_ENDS = table("site,date,count,lon,lat", "A,2024-01-31,3100,10,50", "A,2024-02-29,2900,10,50")
PEAKS = table("site,date,start time,count,lon,lat", "A,2024-06-04,16:00,60,10,50", "A,2024-06-04,17:00,80,10,50")
DAYTIME = table(
    "count_point_id,direction_of_travel,year,count_date,hour,road_name,latitude,longitude,pedal_cycles,two_wheeled_motor_vehicles,cars_and_taxis",
    "940,N,2019,2019-06-13,{},U,50,10,3,9,400",
    "940,S,2019,2019-06-13,{},U,50,10,1,9,400",
    over=range(7, 19),
)
QUESTIONS = {
    "totals at the ends of months": (MONTH_ENDS, "counters_days", {"counters_days": "month"}, [100]),
    "one year's total": (
        table("site,date,count,lon,lat", "A,2023-12-31,36500,10,50"),
        "counters_days",
        {"counters_days": "year"},
        [100],
    ),
    "two weekly totals": (
        table("site,date,count,lon,lat", "A,{},700,10,50", over=("2024-06-03", "2024-06-10")),
        "counters_days",
        {"counters_days": 7},
        [100],
    ),
    "months without days": (
        table("site,month,count,lon,lat", "A,2024-06,3000,10,50"),
        "counters_days",
        {"counters_days": "month"},
        [100],
    ),
    "a column a month": (
        table("site,year,lon,lat,Jan,Feb", "A,2023,10,50,3100,2800"),
        "counters_days",
        {"counters_days": "month"},
        [100],
    ),
    "a column a year": (
        table("#,Name,Lat-Long,2023,2022,,", '1,A,"50.01, 10.01","1,200", - ,,'),
        "counters_days",
        {"counters_days": 1},
        [1200],
    ),
    "two peak hours": (
        PEAKS,
        "counters_table.hour_shares.16:00-18:00",
        {"counters_table": {"hour_shares": {"16:00-18:00": 0.2}}},
        [700],
    ),
    "twelve hours": (
        DAYTIME,
        "counters_table.hour_shares.07:00-19:00",
        {"counters_table": {"hour_shares": {"07:00-19:00": 0.8}}},
        [60],
    ),
    "a stated number of hours": (
        table("site,date,hours,count,lon,lat", "A,2024-06-04,2,60,10,50"),
        "counters_table.hour_shares.2 hours",
        {"counters_table": {"hour_shares": {"2 hours": 0.2}}},
        [300],
    ),
    "morning and evening": (
        table("site,date,period,bikes,lon,lat", "A,2024-06-04,AM,60,10,50", "A,2024-06-04,PM,40,10,50"),
        "counters_table.hour_shares.AM and PM",
        {"counters_table": {"hour_shares": {"AM and PM": 0.4}}},
        [250],
    ),
    "a peak in the header": (
        table("site,date,PM peak bikes,lon,lat", "A,2024-06-04,60,10,50"),
        "counters_table.hour_shares.PM peak bikes",
        {"counters_table": {"hour_shares": {"PM peak bikes": 0.1}}},
        [600],
    ),
    "an hour's rate": (
        table("site,date,bikes per hour,lon,lat", "A,{},60,10,50", over=DAYS),
        "counters_table.hour_shares.bikes per hour",
        {"counters_table": {"hour_shares": {"bikes per hour": 0.1}}},
        [600],
    ),
    "peaks without a date": (
        table("site,lon,lat,7am-9am,4pm-6pm", "A,10,50,30,40"),
        "counters_table.hour_shares.from 07:00, from 16:00",
        {"counters_table": {"hour_shares": {"from 07:00, from 16:00": 0.35}}},
        [200],
    ),
    "codes for modes": (
        table("site,date,mode,count,lon,lat", "A,{},V,10,10,50", over=DAYS),
        "counters_table.modes.V",
        {"counters_table": {"modes": {"v": "cyclists"}}},
        [10],
    ),
    "a total beside walkers": (
        table("site,lon,lat,daily total,pedestrians", "A,10,50,90,60"),
        "counters_column",
        {"counters_column": "daily total"},
        [90],
    ),
    "two kinds of cyclists": (
        table("site,date,bikes on road,bikes on path,lon,lat", "A,{},10,20,10,50", over=DAYS),
        "counters_column",
        {"counters_column": ["bikes on road", "bikes on path"]},
        [30],
    ),
    "rows that may be parts": (
        table("site,date,xyz,count,lon,lat", "A,{},p,10,10,50", "A,{},q,30,10,50", over=DAYS),
        "counters_table.repeats",
        {"counters_table": {"repeats": "add"}},
        [40],
    ),
    "day or month first": (
        table("site,date,count,lon,lat", "A,0{}/06/2024,10,10,50", over=(3, 4)),
        "counters_table.date_order",
        {"counters_table": {"date_order": "day-first"}},
        [10],
    ),
    "one site without a position": (
        table("Date,Mill NB,Mill SB", "{},1,2", over=DAYS),
        "counters_table.places.Mill",
        {"counters_table": {"places": {"mill": "50.01, 10.01"}}},
        [3],
    ),
    "positions in metres": (
        table("site,easting,northing,per day", "A,571666,5539109,10"),
        "counters_table.crs",
        {"counters_table": {"crs": "EPSG:25832"}},
        [10],
    ),
}


@pytest.mark.parametrize("case", QUESTIONS)
def test_what_would_change_a_figure_is_asked_and_the_answer_settles_it(tmp_path, case):
    text, setting, answer, expected = QUESTIONS[case]
    assert asked(tmp_path, text) == [setting]
    assert means(read(tmp_path, text, **answer)) == expected


def test_the_question_on_a_coordinate_system_names_those_that_fit(tmp_path):
    with pytest.raises(Unanswered, match=r"EPSG:\d+ \(.*UTM zone 32N"):
        read(tmp_path, QUESTIONS["positions in metres"][0])


def test_many_sites_without_positions_ask_for_their_file_and_a_misspelt_one_is_named(tmp_path):
    text = table("Date,Alder,Birsh,Cedar,Dogwood", "{},4,3,2,1", over=DAYS)
    assert asked(tmp_path, text) == ["counter_sites"]
    counts = read(tmp_path, text, sites=SITES)
    assert counts.sites["site"].to_list() == ["Alder"]
    assert "3 of the sites in counts.csv have no position: Birsh, Cedar, Dogwood" in counts.notes
    assert counts.readings[0].queries[0].lines["counters_table", "places", "Birsh"].startswith("perhaps Birch")
    places = {"Birsh": "Birch", "Cedar": "Birch", "Dogwood": ""}
    answered = read(tmp_path, text, sites=SITES, counters_table={"places": places})
    assert answered.sites.select("site", "per_day").rows() == [("Alder", 4), ("Birch", 5)]
    assert not answered.readings[0].queries


def test_traffic_that_may_be_of_cars_is_read_with_a_question(tmp_path):
    text = table("site,AADT,lon,lat", "A,14000,10,50")
    assert "mostly used for motor vehicles" in read(tmp_path, text).notes[0]
    assert not read(tmp_path, text, counters_column="AADT").notes
    with pytest.raises(InputError, match="no row counts cyclists, but only Pedestrian"):
        read(tmp_path, table("site,mode,per day,lon,lat", "A,Pedestrian,900,10,50"))


def test_winter_is_no_outage_but_the_same_count_in_summer_is(tmp_path):
    def mean_with(low_month):
        months = {low_month: 30, 4: 900, 5: 1500, 9: 900}
        rows = [f"A,2024-{month:02}-{day},{count},10,50" for month, count in months.items() for day in (10, 11)]
        return means(read(tmp_path, table("site,date,count,lon,lat", *rows)))

    assert mean_with(1) == [832.5]
    assert mean_with(7) == [1100]


@pytest.mark.parametrize("seed", range(4))
def test_outages_in_simulated_years_are_found_and_quiet_days_are_kept(tmp_path, seed):
    rng = np.random.default_rng(seed)
    days = pl.date_range(date(2022, 1, 1), date(2023, 12, 31), eager=True)
    season = np.exp(-2.2 * (1 + np.cos(2 * np.pi * np.arange(len(days)) / 365)))  # Winter has 1% of summer.
    weather = rng.lognormal(0, 0.3, len(days))
    true = rng.poisson(np.outer(season * weather, [9000, 4000, 2500, 6000]))
    is_broken = np.zeros(true.shape, bool)
    for site, first in enumerate(rng.choice(np.arange(130, 210, 20), 4, replace=False)):
        is_broken[first : first + 20, site] = True
    written = np.where(is_broken, rng.integers(0, 15, true.shape), true)
    names = ["Ash", "Beech", "Cork", "Date Palm"]
    text = pl.DataFrame(written, names).insert_column(0, days.alias("Date")).write_csv()
    places = {name: f"50.0{number}, 10.0" for number, name in enumerate(names)}
    counts = read(tmp_path, text, counters_table={"places": places})
    assert counts.sites["per_day"].to_list() == pytest.approx(np.mean(true, axis=0, where=~is_broken).tolist())
    assert counts.periods.height == (~is_broken).sum()
    assert counts.mean_of == "all-days"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (table("site,date,count,lon,lat", "A,2024-06-{},10,10,50", over=range(10, 15)), "working-days"),
        (table("site,date,count,lon,lat", "A,2024-06-{},10,10,50", over=range(10, 17)), "all-days"),
        (table("site,count_week,lon,lat", "A,70,10,50"), "all-days"),
        (table("site,date,AADB,lon,lat", "A,2024-06-11,70,10,50"), "all-days"),
        (table("site,average weekday bikes,lon,lat", "A,70,10,50"), "working-days"),
        (table("site,per day,lon,lat", "A,70,10,50"), None),
    ],
)
def test_the_days_that_the_mean_stands_for_are_told(tmp_path, text, expected):
    assert read(tmp_path, text).mean_of == expected
    assert read(tmp_path, text, counters_mean_of="working-days").mean_of == "working-days"


def test_each_years_figure_is_kept_beside_the_mean_of_the_last_ones(tmp_path):
    text = table("site,lon,lat,2010,2022,2023", "A,10,50,40,100,200", "B,10.01,50,70,,")
    assert read(tmp_path, text, counters_days=1).readings[0].settings["counters_since",] == 2019
    counts = read(tmp_path, text, counters_days=1, counters_since=2019)
    assert counts.sites.select("site", "per_day").rows() == [("A", 150)]
    assert counts.old_sites["site"].to_list() == ["B"]
    years = counts.periods.select(pl.col("first_day").dt.year(), "days", "per_day").rows()
    assert years == [(2010, 365, 40), (2022, 365, 100), (2023, 365, 200), (2010, 365, 70)]


def test_a_table_may_be_packed_or_a_workbook_or_a_layer(tmp_path):
    frame = pl.DataFrame({"site": ["A"], "lon": [10.5], "lat": [50.5], "per day": [1200]})
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(frame.write_csv().encode("utf-16")))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("data/a.csv", frame.write_csv(separator=";", decimal_comma=True))
        archive.writestr("readme.txt", "Counts")
    frame.write_excel(tmp_path / "a.xlsx")
    frame.write_parquet(tmp_path / "a.parquet")
    point = {"type": "Feature", "properties": {"per day": 1200}, "geometry": {"type": "Point", "coordinates": [10, 50]}}
    (tmp_path / "a.geojson").write_text(json.dumps(point))
    for path in tmp_path.iterdir():
        assert means(read_counts(path, CitySettings())) == [1200], path.name


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("seattle-counts.csv.gz", {"places": {"Fremont Bridge": "47.6477, -122.3498"}}, {"Fremont Bridge": 2527}),
        (
            "muenster-counts.csv.gz",
            {"places": {"100020113 (Wolbecker Straße)": "51.9, 7.6"}},
            {"100020113 (Wolbecker Straße)": 10731.9},
        ),
        (
            "ottawa-counts.csv.gz",
            {"places": {"1_ALEX": "45.43, -75.70", "5_LMET": "45.42, -75.69"}},
            {"1_ALEX": 1171.5, "5_LMET": 1137.4},
        ),
    ],
)
def test_real_counters_have_their_known_means(shared, name, settings, expected):
    counts = read_counts(shared / "data/city-files" / name, CitySettings(counters_table=settings))
    assert dict(counts.sites.select("site", "per_day").rows()) == pytest.approx(expected, rel=0.015)


def test_a_list_of_sites_may_have_a_row_for_each_side_but_one_name_in_two_places_finds_neither(tmp_path):
    sites = (
        "name,direction,lat,lon\nMill,N,50.01,10.01\nMill,S,50.0101,10.0101\nHigh St,N,50.02,10\nHigh St,N,50.05,10\n"
    )
    text = table("name,direction,per day", "Mill,N,30", "Mill,S,40", "High St,N,9")
    assert read(tmp_path, text, sites=sites).sites.select("site", "per_day").rows() == [("Mill", 70)]


def test_the_name_of_a_site_tells_no_period(tmp_path):
    places = {"counters_table": {"places": {"Day Street": "50.01, 10.01"}}}
    assert asked(tmp_path, table("Date,Day Street", "2024-0{}-01,3000", over=(5, 6)), **places) == ["counters_days"]
    assert means(
        read(
            tmp_path,
            table("Date,Am Week Road", "{},70", over=DAYS),
            counters_table={"places": {"Am Week Road": "50.0, 10.0"}},
        )
    ) == [70]


def test_counts_of_which_none_has_a_position_are_refused(tmp_path):
    with pytest.raises(InputError, match="no count has a position"):
        read(tmp_path, table("lon,lat,per day", "10,50,", ",,7"))


def test_a_day_that_another_clock_cuts_in_two_is_dated_by_its_larger_part(tmp_path):
    from_sunday_night = [datetime(2024, 6, 2, 22) + timedelta(hours=hour) for hour in range(24)]
    counts = read(tmp_path, table("time,count,lon,lat", "{0:%Y-%m-%dT%H:%M}Z,1,10,50", over=from_sunday_night))
    assert counts.periods.select("first_day", "per_day").rows() == [(date(2024, 6, 3), pytest.approx(24))]


def test_an_hour_that_is_missing_is_filled_by_its_usual_share(tmp_path):
    counts = [(50 if time.hour == 8 else 1) * (1 + (time.day == 14)) for time in HOURS]
    rows = [f"{time},{count},10,50" for time, count in zip(HOURS, counts, strict=True)]
    rows[3] = f"{HOURS[3]},n/a,10,50"
    found = read(tmp_path, table("time,count,lon,lat", *rows)).periods["per_day"].to_list()
    assert found == pytest.approx([73, 146], rel=0.01)
