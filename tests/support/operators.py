"""Invented trips between invented stations, in the layouts that operators publish."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from random import Random

AREA = (-3.75, 40.38, -3.65, 40.46)


@dataclass(frozen=True)
class Dock:
    id: int
    name: str
    lon: float
    lat: float


NAMES = ["Plaza Álamo", "1 Avenue & Elm", "Parque Norte", "Mercado", "Old Mill", "Río Chico", "Hafen", "Gare Sud"]
DOCKS = [
    Dock(101 + n, name, round(-3.7 + 0.004 * (n * 3 % 8), 5), round(40.41 + 0.003 * n, 5))
    for n, name in enumerate(NAMES)
]


def trips(count=12):
    """The fields that a layout may use: `n`, `bike`, start `s`, end `e`, `sec`, `min`, and the docks `a` and `b`."""
    random = Random(1)
    for n in range(count):
        a, b = random.sample(DOCKS, 2)
        start = datetime(2024, 6, 13, 21, 7) + timedelta(minutes=83 * n)
        minutes = random.randint(7, 19) + 50 * (n == 2)
        times = {"s": start, "e": start + timedelta(minutes=minutes), "min": minutes, "sec": 60 * minutes}
        times |= {f"{end}_ms": (times[end] - datetime(1970, 1, 1)) // timedelta(milliseconds=1) for end in "se"}
        yield {"n": 7000 + n, "bike": 900 + n % 5, "a": a, "b": b, "age": 20 + n} | times


def table(layout, count=12):
    """`layout` is a header, then a line with the row's template."""
    header, _, row = layout.rpartition("\n")
    lines = [row.format(**trip) for trip in trips(count)]
    return "\n".join([header, *lines] if header else lines) + "\n"


def station_table(layout):
    header, row = layout.rsplit("\n", 1)
    return "\n".join([header, *(row.format(d=dock, n=n) for n, dock in enumerate(DOCKS, 1))]) + "\n"


PLAIN = "id,name,lat,lon\n{d.id},{d.name},{d.lat},{d.lon}"

# For each system: its trips, and its stations if the trips have no positions.
LAYOUTS = {
    "Bay Wheels until 2020": (
        "duration_sec,start_time,end_time,start_station_id,start_station_name,start_station_latitude,"
        "start_station_longitude,end_station_id,end_station_name,end_station_latitude,end_station_longitude,bike_id,"
        "user_type,member_birth_year\n{sec},{s}.0000,{e}.0000,{a.id},{a.name},{a.lat},{a.lon},{b.id},{b.name},{b.lat},"
        "{b.lon},{bike},Subscriber,1985",
        None,
    ),
    "Capital Bikeshare 2012": (
        "Duration,Start date,End date,Start station,End station,Bike#,Member Type\n"
        "0h {min}m 0s,{s:%m/%d/%Y %H:%M},{e:%m/%d/%Y %H:%M},{a.name} ({a.id}),{b.name} ({b.id}),W{bike},Registered",
        "X,Y,OBJECTID,ADDRESS,TERMINAL_NUMBER,LATITUDE,LONGITUDE,INSTALLED,NUMBER_OF_BIKES\n"
        "{d.lon},{d.lat},{n},{d.name},{d.id},{d.lat},{d.lon},YES,4",
    ),
    "Metro Bike and Indego": (
        "trip_id,duration,start_time,end_time,start_station,start_lat,start_lon,end_station,end_lat,end_lon,bike_id,"
        "plan_duration,trip_route_category,passholder_type,bike_type\n{n},{min},{s:%m/%d/%Y %H:%M},{e:%m/%d/%Y %H:%M},"
        "{a.id},{a.lat},{a.lon},{b.id},{b.lat},{b.lon},{bike},30,One Way,Monthly Pass,standard",
        None,
    ),
    "Santander Cycles until 2022": (
        "Rental Id,Duration,Bike Id,End Date,EndStation Id,EndStation Name,Start Date,StartStation Id,StartStation Name"
        "\n{n},{sec},{bike},{e:%d/%m/%Y %H:%M},{b.id},{b.name},{s:%d/%m/%Y %H:%M},{a.id},{a.name}",
        "id,name,terminalName,lat,long,installDate,nbDocks\n{d.id},{d.name},00{n}5,{d.lat},{d.lon},127894728000{n},19",
    ),
    "Santander Cycles, by terminal": (
        "Number,Start date,Start station number,End date,End station number,Bike model,Total duration\n"
        "{n},{s:%Y-%m-%d %H:%M},030{a.id},{e:%Y-%m-%d %H:%M},030{b.id},PBSC_EBIKE,{min}m 0s",
        "id,name,terminalName,lat,long\n{n},{d.name},30{d.id},{d.lat},{d.lon}",
    ),
    "BIXI 2021": (
        "start_date,emplacement_pk_start,end_date,emplacement_pk_end,duration_sec,is_member\n"
        "{s}.000,{a.id},{e}.000,{b.id},{sec},1",
        "pk,name,latitude,longitude\n{d.id},{d.name},{d.lat},{d.lon}",
    ),
    "Toronto": (
        "Trip Id,Trip  Duration,Start Station Id,Start Time,Start Station Name,End Station Id,End Time,"
        "End Station Name,Bike Id,User Type\n{n},{sec},{a.id},{s:%m/%d/%Y %H:%M},{a.name},{b.id}.0,"
        "{e:%m/%d/%Y %H:%M},{b.name},{bike},Annual Member",
        PLAIN,
    ),
    "Ecobici, Mexico City": (
        "Genero_Usuario,Edad_Usuario,Bici,Ciclo_Estacion_Retiro,Fecha_Retiro,Hora_Retiro,Ciclo_EstacionArribo,"
        "Fecha Arribo,Hora_Arribo\nF,{age},{bike},0{a.id},{s:%d/%m/%Y},{s:%I:%M:%S %p},0{b.id},{e:%d/%m/%Y},"
        "{e:%I:%M:%S %p}",
        "sistema,num_cicloe,calle_prin,colonia,latitud,longitud\nEcobici,{d.id},{d.name},Centro,{d.lat},{d.lon}",
    ),
    "Ecobici, Buenos Aires": (
        ",Id_recorrido,duracion_recorrido,fecha_origen_recorrido,id_estacion_origen,nombre_estacion_origen,"
        "direccion_estacion_origen,long_estacion_origen,lat_estacion_origen,fecha_destino_recorrido,"
        "id_estacion_destino,nombre_estacion_destino,long_estacion_destino,lat_estacion_destino,id_usuario,"
        'modelo_bicicleta\n{age},{n}BAEcobici,"{sec:,}",{s},{a.id}BAEcobici,{a.name},Calle 5,{a.lon},{a.lat},{e},'
        "{b.id}BAEcobici,{b.name},{b.lon},{b.lat},rider-{n},ICONIC",
        None,
    ),
    "MiBici": (
        "Viaje_Id,Usuario_Id,Genero,Año_de_nacimiento,Inicio_del_viaje,Fin_del_viaje,Origen_Id,Destino_Id\n"
        "{n},rider-{n},M,1990,{s},{e},{a.id},{b.id}",
        "id,name,obcn,location,latitude,longitude,status\n{d.id},(GDL-00{n}) {d.name},GDL-00{n},CENTRO,"
        "{d.lat},{d.lon},OK",
    ),
    "BiciMAD": (
        '{{"_id": {{"$oid": "5cf83b77{n}"}}, "user_day_code": "rider-{n}", "idplug_base": 3, "user_type": 1, "track": '
        '{{"type": "FeatureCollection", "features": []}}, "idunplug_base": 4, "travel_time": {sec}, "idunplug_station":'
        ' {a.id}, "ageRange": 4, "idplug_station": {b.id}, "unplug_hourTime": {{"$date": "{s:%FT%T}.000+0000"}}}}',
        "Número;Gis_X;Gis_Y;Fecha de Alta;Distrito;Dirección;Longitud;Latitud\n"
        "{d.id};44044{n},61;447429{n},65;23/06/2014;Centro;{d.name};{d.lon};{d.lat}",
    ),
    "Helsinki": (
        "Departure,Return,Departure station id,Departure station name,Return station id,Return station name,"
        "Covered distance (m),Duration (sec.)\n{s:%FT%T},{e:%FT%T},0{a.id},{a.name},0{b.id},{b.name},2043,{sec}",
        "FID,ID,Nimi,Namn,Name,Osoite,Kaupunki,Kapasiteet,x,y\n{n},{d.id},{d.name}n,{d.name}s,{d.name},Tie {n},"
        "Espoo,10,{d.lon},{d.lat}",
    ),
    "Oslo until 2018": (
        "Start station,Start time,End station,End time\n{a.id},{s} +0000,{b.id},{e} +0000",
        "stasjonsnummer;stasjonsnavn;breddegrad;lengdegrad\n{d.id};{d.name};{d.lat};{d.lon}",
    ),
    "MVG Rad": (
        "Row;STARTTIME       ;ENDTIME         ;STARTLAT ;STARTLON ;ENDLAT   ;ENDLON   ;RENTAL_IS_STATION;"
        "RENTAL_STATION_NAME;RETURN_IS_STATION;RETURN_STATION_NAME\n"
        "{n};{s:%F %R};{e:%F %R}; {a.lat}; {a.lon}; {b.lat}; {b.lon};0;;1;{b.name}",
        None,
    ),
    "Call a Bike": (
        '"BOOKING_HAL_ID";"CATEGORY_HAL_ID";"VEHICLE_HAL_ID";"CUSTOMER_HAL_ID";"DATE_BOOKING";"DATE_FROM";"DATE_UNTIL";'
        '"DISTANCE";"START_RENTAL_ZONE";"START_RENTAL_ZONE_HAL_ID";"END_RENTAL_ZONE";"END_RENTAL_ZONE_HAL_ID";'
        '"RENTAL_ZONE_HAL_SRC";"CITY_RENTAL_ZONE"\n{n};50025;{bike};"rider-{n}";"2024-06-01 07:00:00";"{s}";"{e}";0;'
        '"{a.name}";{a.id};"{b.name}";{b.id};"Standort";"Hamburg"',
        '"RENTAL_ZONE_HAL_ID";"RENTAL_ZONE_HAL_SRC";"NAME";"CODE";"TYPE";"LATITUDE";"LONGITUDE"\n'
        '{d.id};"Standort";"{d.name}";"R{n}";"parkingarea";"{d.lat}";"{d.lon}"',
    ),
    "nextbike": (
        "Fahrradnummer;Ausleihdatum;Ausleihzeit;Ausleihstation;Rückgabedatum;Rückgabezeit;Rückgabestation;Kundennummer\n"
        "{bike};{s:%d.%m.%Y};{s:%R};{a.id} - {a.name};{e:%d.%m.%Y};{e:%R};{b.id} - {b.name};rider-{n}",
        "Nummer;Bezeichnung;Breite;Länge\n{d.id};{d.name};{d.lat};{d.lon}",
    ),
    "Vélib": (
        "Date de départ;Station de départ;Date d'arrivée;Station d'arrivée;Durée (min);Type de vélo\n"
        "{s:%d/%m/%Y %Hh%M};{a.name};{e:%d/%m/%Y %Hh%M};{b.name};{min};mécanique",
        "Identifiant station;Nom de la station;Capacité de la station;Coordonnées géographiques\n"
        "{d.id};{d.name};30;{d.lat}, {d.lon}",
    ),
    "BikeMi": (
        "Bicicletta;Tipo bici;Cliente;Data prelievo;Stazione prelievo;Nome stazione prelievo;Stallo prelievo;"
        "Data riconsegna;Stazione riconsegna;Durata\n{bike};Bike;rider-{n};{s:%d/%m/%y %H.%M};{a.id};{a.name};4;"
        "{e:%d/%m/%y %H.%M};{b.id};00:{min:02}:00",
        "id_amat;stato;numero;nome;stalli;LONG_X_4326;LAT_Y_4326\n{n};attiva;{d.id};{d.name};24;{d.lon};{d.lat}",
    ),
    "Tembici": (
        "IdJornada;Sexo;DataRetirada;HoraRetirada;HoraDevolucao;EstacaoRetirada;EstacaoDevolucao;Duração da viagem\n"
        "{n};F;{s:%d/%m/%Y};{s:%T};{e:%T};{a.id} - {a.name};{b.id} - {b.name};{min} min",
        "Estação;Latitude;Longitude\n{d.id} - {d.name};{d.lat};{d.lon}",
    ),
    "Austin": (
        "Trip ID,Membership or Pass Type,Bicycle ID,Bike Type,Checkout Datetime,Checkout Date,Checkout Time,"
        "Checkout Kiosk ID,Checkout Kiosk,Return Kiosk ID,Return Kiosk,Trip Duration Minutes,Month,Year\n{n},Local365,"
        "{bike},electric,{s:%m/%d/%Y %r},{s:%m/%d/%Y},{s:%T},,{a.name},{b.id},{b.name},{min},6,2024",
        "Kiosk ID,Kiosk Name,Kiosk Status,Location,Number of Docks,Modified Date\n"
        '{d.id},{d.name},active,"({d.lat}, {d.lon})",13,03/04/2022 10:38:00 AM',
    ),
    "Chicago's points": (
        "Trip ID,Start Time,End Time,Trip Distance,Trip Duration,Start Community Area Number,Start Centroid Location,"
        "End Centroid Location\n{n},{s:%m/%d/%Y %r},{e:%m/%d/%Y %r},1500,{sec},24,POINT ({a.lon} {a.lat}),"
        "POINT ({b.lon} {b.lat})",
        None,
    ),
    "Dutch": (
        "ritnummer;fietsnummer;vertrektijd;aankomsttijd;vertreklocatie;aankomstlocatie\n"
        "{n};{bike};{s:%d-%m-%Y %R};{e:%d-%m-%Y %R};{a.name};{b.name}",
        "naam;breedtegraad;lengtegraad\n{d.name};{d.lat};{d.lon}",
    ),
    "Swedish": (
        "Starttid;Sluttid;Från station;Till station;Cykelnummer\n{s};{e};{a.id};{b.id};{bike}",
        PLAIN,
    ),
    "Hungarian, by names alone": (
        "Kölcsönzések 2024\nazonosító;vége;kezdete;honnan;hová;életkor\n{n};{e};{s};{a.name};{b.name};{age}",
        "sorszám;állomás;szélesség;hosszúság\n{d.id};{d.name};{d.lat};{d.lon}",
    ),
    "Korean, by ids alone": (
        "자전거번호,대여일시,대여소번호,반납일시,반납대여소번호,이용시간\nSPB-{bike},{s},00{a.id},{e},00{b.id},{min}",
        "대여소번호,보관소명,위도,경도\n{d.id},{d.name},{d.lat},{d.lon}",
    ),
    "Polish, by positions alone": (
        "rower;dzień;od;do;szer. od;dł. od;szer. do;dł. do;opłata\n"
        "{bike};{s:%F};{s:%T};{e:%T};{a.lat};{a.lon};{b.lat};{b.lon};1.5",
        None,
    ),
    "no header": ("{n},{s},{a.lon},{a.lat},{e},{b.lon},{b.lat}", None),
    "x for the latitude": (
        "start_time,end_time,start_x,start_y,end_x,end_y\n{s},{e},{a.lat},{a.lon},{b.lat},{b.lon}",
        None,
    ),
    "nested JSON": (
        '{{"id": {n}, "start": {{"time": "{s}", "lat": {a.lat}, "lng": {a.lon}}}, '
        '"end": {{"time": "{e}", "lat": {b.lat}, "lng": {b.lon}}}}}',
        None,
    ),
    "BIXI since 2022": (
        "STARTSTATIONNAME,STARTSTATIONARRONDISSEMENT,STARTSTATIONLATITUDE,STARTSTATIONLONGITUDE,ENDSTATIONNAME,"
        "ENDSTATIONARRONDISSEMENT,ENDSTATIONLATITUDE,ENDSTATIONLONGITUDE,STARTTIMEMS,ENDTIMEMS\n"
        "{a.name},Verdun,{a.lat},{a.lon},{b.name},Verdun,{b.lat},{b.lon},{s_ms},{e_ms}",
        None,
    ),
    "Hubway": (
        "seq_id,hubway_id,status,duration,start_date,strt_statn,end_date,end_statn,bike_nr,subsc_type,birth_date\n"
        "{age},{n},Closed,{sec},{s:%m/%d/%Y %T},{a.id},{e:%m/%d/%Y %T},{b.id},B00{bike},Registered,1976",
        "id,terminal,station,municipal,lat,lng,status\n{d.id},B3200{n},{d.name},Boston,{d.lat},{d.lon},Existing",
    ),
    "Nice Ride": (
        "Start date,Start station,Start terminal,End date,End station,End terminal,Total duration (Seconds)\n"
        "{s:%m/%d/%y %R},{a.name} East,{a.id},{e:%m/%d/%y %R},{b.name} East,{b.id},{sec}",
        "Terminal,Station,Latitude,Longitude,Nb Docks\n{d.id},{d.name},{d.lat},{d.lon},15",
    ),
    "Ecobici, Buenos Aires, until 2019": (
        "bici_id_usuario,bici_Fecha_hora_retiro,bici_tiempo_uso,bici_estacion_origen,bici_estacion_destino,bici_edad\n"
        "rider-{n},{s},0 days 0:{min:02}:00.000000000,{a.id},{b.id},{age}",
        "long,lat,nombre,domicilio,nro_est\n{d.lon},{d.lat},{d.name},Calle {n},{d.id}",
    ),
    "Kansas City's scooters": (
        "Trip ID,Start Date,Start Time,End Date,End Time,startx,starty,endx,endy\n"
        "{n},{s:%m/%d/%Y} 12:00:00 AM,{s:%R},{e:%m/%d/%Y} 12:00:00 AM,{e:%R},{a.lon},{a.lat},{b.lon},{b.lat}",
        None,
    ),
    "docks for stations": ("begun,finished,start_dock,end_dock,age\n{s},{e},{a.id},{b.id},{age}", PLAIN),
    "ends in brackets": (
        "Time (end),Latitude (end),Longitude (end),Time (start),Latitude (start),Longitude (start),Bezirk,Notiz\n"
        "{e},{b.lat},{b.lon},{s},{a.lat},{a.lon},Grunewald,the bike needs maintenance",
        None,
    ),
    "Finnish": (
        "Lähtöaika;Paluuaika;Lähtöaseman id;Paluuaseman id;Kesto (sek)\n{s:%d.%m.%Y %H.%M};{e:%d.%m.%Y %H.%M};"
        "{a.id};{b.id};{sec}",
        PLAIN,
    ),
    "Portuguese, with a time of travel": (
        "ID aluguel;Data de início;Tempo de viagem;Origem;Destino\n{n};{s:%d de junho de %Y às %R};0:{min:02}:00;"
        "{a.id};{b.id}",
        PLAIN,
    ),
    "from and to as times": (
        "From,To,Pickup,Drop-off\n{s},{e},{a.name},{b.name}",
        PLAIN,
    ),
}
