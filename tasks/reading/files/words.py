"""What the words in a header mean, in English, Spanish, French, Portuguese, German, Dutch, Italian and the Nordic
languages. `Ciclo_EstacionArribo` and `Rückgabestation` both give a station and an end.

Every reader of tables and layers looks its headers up here. Words for times, positions and names are common to all.
Others depend on the subject: a `bike` is a vehicle in a file of rides, and one way to travel in the city's files.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

# Words are written as `headers.fold` leaves them: in lower case and without accents. One may have several meanings.
_COMMON = {
    "start": """start started starting begin beginning from origin orig departure depart departed dep checkout unlock
        unlocked unplug pickup inicio inicial origen retiro salida desde desenganche desanclaje origem partida retirada
        saida debut origine sortie emprunt prise beginn anfang von abfahrt ausleihe ausleih entleih abhol vertrek van
        herkomst inizio partenza prelievo fra fran avgang afgang avreise lahto alku aloitus strt""",
    "end": """end ended ending to dest destination arrival arrive arrived return returned checkin lock locked plug
        dropoff finish finished until fin final destino arribo llegada hasta devolucion enganche anclaje
        fim chegada devolucao
        termino arrivee retour restitution depose ende ziel bis nach ankunft ruckgabe rueckgabe eind einde aankomst
        naar tot bestemming fine arrivo riconsegna restituzione destinazione rilascio slutt slut til till ankomst retur
        paluu palautus loppu lopetus abgabe""",
    "date": """date datetime timestamp stamp day recorded epoch unix fecha dia data jour horodatage datum tag zeitpunkt
        zeitstempel dag dato tijdstip giorno tidspunkt tidpunkt pvm paiva aikaleima""",
    "time": "time tiempo tempo temps zeit uhrzeit tijd orario horario tid klokke klockslag aika",
    "hour": "hour hours hora horas heure stunde uur ora timme tunti",
    "duration": "duration dur elapsed duracion duracao duree dauer duur durata varighet varighed varaktighet kesto",
    "unit": """min mins minute minutes minuten minutos minuti minutter minuter sec secs second seconds sek sekunden
        sekunder segundos secondes secondi seconden seg ms milliseconds""",
    "lon": """lon lng long longitude longitud longitudine laengengrad langengrad lange laenge lengtegraad lengdegrad
        længdegrad pituusaste""",
    "lat": "lat latitude latitud latitudine breitengrad breite breedtegraad breddegrad leveysaste",
    "x": "x",
    "y": "y",
    "id": """id ids number num no nr nro code key ref numero codigo cod identifiant identifier nummer kennung codice
        kode kod tunnus obcn""",
    "name": "name nombre nome nom naam navn namn nimi bezeichnung denominacion label title libelle",
    "type": "type model kind class category role tipo modelo categoria typ art soort tyyppi",
    "filler": """at of the de del la el do da di du des le der per en in on ciclo local utc gmt gps deg centroid total
        location position geolocation coord coords coordinate coordinates wgs length hal short""",
}
_OF_RIDES = {
    "stop": "stop",  # The end in `stoptime`, and a station in `from_stop_id`.
    "rental": "rental rent hire borrow lease leih miet alquiler prestamo aluguel emprestimo noleggio huur utlan",
    "station": """station kiosk hub terminal zone place estacion cicloestacion parada estacao borne standort platz
        stalling locatie stazione stallo postazione stasjon stativ asema aseman statn stn aparcadero""",
    "trip": """trip ride journey route order booking travel viaje recorrido trayecto viagem corrida trajet course fahrt
        fahr buchung rit reis viaggio corsa tur reise resa matka uso""",
    "count": """count trips rides journeys flow viajes cantidad conteo viagens quantidade trajets anzahl fahrten aantal
        ritten viaggi corse antall antal turer ture resor matkat""",
    "vehicle": """bike bicycle vehicle device scooter bici bicicleta vehiculo veiculo velo vehicule rad fahrrad fahrzeug
        fiets voertuig bicicletta veicolo sykkel cykel pyora""",
    "sport": """sport activity mode actividad deporte atividade activite sportart aktivitat activiteit attivita
        aktivitet""",
    "rider": """user rider customer member membership subscriber passholder pass account person usuario cliente abonado
        utilisateur client abonne abonnement nutzer benutzer kunde gebruiker klant utente bruker bruger anvandare""",
    "capacity": """capacity docks racks capacidad capacidade capacite kapazitat capaciteit capacita
        kapasiteet kapasitet""",
    # What stands beside a start or an end, or looks like a time or a number of use, and is none.
    "other": """birth born age nacimiento edad nascimento naissance year ano annee jahr jaar anno month mes mois monat
        week weekday update updated modified published install installed online live dock slot base battery bateria
        batterie akku soc census tract ward community council district zip postal address direccion adresse endereco
        indirizzo osoite city plan stopover wait pause idle reserved reservation price cost fee fare distance distancia
        distanz afstand distanza km alt altitude elevation speed accuracy description fid objectid gid index unnamed""",
}
_OF_THE_CITY = {
    # Positions and places.
    "x": "easting east ost oost rechtswert ostwert ita linrefx xcoord xkoord xcor utmx",
    "y": "northing north nord hochwert nordwert pohj pohjoinen linrefy ycoord ykoord ycor utmy",
    "lon": "xgcswgs longitud",
    "lat": "ygcswgs",
    "site": """site counter counters cosit boucle station location loc sensor detector totem point countline post
        zahlstelle zaehlstelle dauerzahlstelle messstelle standort compteur emplacement telpunt meetpunt locatie
        tellepunkt taellested tællested malepunkt matplats matpunkt laskentapiste mittauspiste estacion contador
        postazione""",
    "street": "street st road rd route intersection junction strasse str rue voie calle straat gate gata vej vei katu",
    "zone": "zone area geo geocode geoid tract taz msoa lsoa oa sa dzn commune gemeinde bezirk zelle wijk sone",
    "home": "home residence resident usual live wohnort domicile residencia woon bosted codgeo",
    "work": "work workplace job pow arbeitsort travail trabajo werk arbeidssted dclt",
    "district": """district ward neighbourhood neighborhood borough suburb quarter stadtteil bezirk stadtbezirk ortsteil
        quartier arrondissement wijk buurt stadsdeel bydel stadsdel kaupunginosa barrio distrito""",
    "owner": "city town muni municipality county juris jurisdiction owner maint maintenance authority region police",
    "id": "index idx unnamed objectid fid gid oid globalid uuid recordnum accnum colnum crn reference",
    "name": "nm nam fullname",
    "type": "cl cls typologie laji luokka klasse kategorie categorie soort",
    # Periods.
    "date": "dt dat dttm paivamaara dates",
    "time": "tid klokkeslett tidsrum",
    "year": "year years yr ano annee an jahr ujahr jaar anno aar ar vuosi vv",
    "month": "month months mes mois monat umonat maand maned manad kuukausi",
    "week": "week weeks wk woche semaine semana uke uge vecka viikko",
    "day": "day days dia jour jours tag tage dag dagen dage dager dogn døgn dygn etmaal vrk",
    "days": "days jours tage dagen dage dager dias",
    "hours": "hours hrs heures stunden uren timer timmar",
    "per": "per pro par",
    "daily": """daily aadt adt aadb adb aadbt aadf awdt aawdt dtv dtvw tmj tmja mja taglich tages tageswert journalier
        journaliere quotidien diario dagelijks kvl hdt""",
    "weekly": "weekly wochentlich wochen hebdomadaire semanal",
    "monthly": "monthly monatlich monats mensuel mensuelle mensual",
    "annual": "annual annually yearly jahrlich jahres annuel annuelle anual aadt aadb aadbt aadf aawdt tmja",
    "hourly": "hourly horaire stundlich peak spitzenstunde pointe spits am pm",
    "workday": """weekday weekdays workday workdays working werktag werktage werktags werkdag ouvre ouvres ouvrable
        hverdag hverdags vardag vardags arki awdt aawdt dtvw hdt""",
    "dayname": """monday tuesday wednesday thursday friday saturday sunday weekend holiday wochentag wochenende weekdag
        uwochentag""",
    "mean": """mean average avg ave median mittel mittelwert durchschnitt moyenne moyen moy gemiddeld gemiddelde snitt
        medel aadt aadb aadbt aadf""",
    # Counts.
    "count": """count counts cnt volume volumes volum vol trips rides riders flow flows traffic passages value qty nb
        nbr anz anzahl zahlwert zaehlwert zahlstand wert summe sum comptage comptages nombre debit trafic flux conteo
        aforo aantal intensiteit telling antal antall trafik trafikk trafikkmengde maara lkm commuters pendler""",
    "total": """beide total totals tot all both combined sum summe gesamt insgesamt querschnitt totaal totalt totale
        ensemble yhteensa alle tous""",
    "direction": """direction directions dir cntdir heading bound approach appr leg arm richtung ri fahrtrichtung sens
        sentido richting retning riktning suunta felt""",
    "part": """slot path lane channel kanal canal spur interval period bin sensor detector gender sex helmet age side
        movement turn class""",
    "version": "batch delivery version revision upload import run lieferung source",
    "status": """status stat state phase stage lifecycle statut etat avancement zustand stand estado tila quality valid
        validity flag qualitat""",
    "weather": """weather temp temperature temperatur rain precip precipitation snow wind humidity niederschlag
        bewoelkung bewolkung sonnenstunden wetter meteo pluie neerslag""",
    "measure": """percent pct share rate ratio change growth rank factor coverage max min speed length len distance dist
        shape geschwindigkeit vitesse elevation altitude""",
    "note": """note notes comment comments remark remarks narrative url photo image bemerkung kommentar commentaire
        editor edit edited updated modified created published loaded install installed installation inbetriebnahme
        birth""",
    # Who travels.
    "cyclist": """bike bikes bicycle bicycles bicyclist bicyclists biker cycle cycles cyclist cyclists cycling cyc
        pedalcycle pedalcyclist pedalcyclists pedcyl pedal pushbike pushbikes ebike ebikes aadb adb aadbt rad rader
        fahrrad fahrrader radfahrer radfahrende radfahrenden radler radverkehr pedelec velo velos cycliste cyclistes
        bicyclette vae fiets fietsen fietser fietsers bici bicicleta bicicletas ciclista ciclistas bicicletta sykkel
        sykler syklist syklister cykel cykler cyklar cyklist cyklister pyora pyorailija pyorailijat polkupyora""",
    "other_mode": """ped peds pedestrian pedestrians walk walker walkers walking foot car cars auto autos motor motorist
        motorists motorcycle motorcycles motorcyclist motorcyclists motorbike motorbikes mcycle moped mopeds scooter
        scooters escooter truck trucks hgv hgvs lgv lgvs bus buses taxi taxis driver drivers passenger passengers train
        horse skate fuss fussganger fussgaenger pkw lkw kfz krad motorrad kraftrad gkfz pieton pietons voiture voitures
        moto motocyclette cyclomoteur trottinette trottinettes voetganger voetgangers bromfiets snorfiets motorfiets
        fotgjenger fotgjengere fodgaengere fodgængere fotgangare gaende bil biler bilar motorcykel motorsykkel
        jalankulkija jalankulkijat peaton peatones""",
    "vehicle": "vehicle vehicles veh unit units fahrzeug fahrzeuge vehicule vehicules voertuig catv",
    "mode": """mode modes modality method means user users verkehrsmittel verkehrsart modus modalite usager pratique
        vervoerswijze vervoermiddel trafikant trafikantgruppe kulkutapa laji catv invtype""",
    "person": "person persons people party involved involvement casualty victim beteiligte partij",
    # Collisions.
    "collision": """collision crash accident acc accdn incident case report unfall ongeval ulykke uheld olycka
        onnettomuus accidente accnum colnum crn""",
    "collisions": "collisions crashes accidents unfalle unfaelle ongevallen ulykker olyckor onnettomuudet accidentes",
    "severity": """severity sev kabco acclass ukategorie unfallkategorie schwere unfallschwere gravite grav gravedad
        lesividad ernst afloop alvorlighet alvorlighetsgrad skadegrad svarhetsgrad vakav vakavuus degree""",
    "injured": """injury injuries injured inj hurt casualties victims verletzte verletzt blesse blesses victimes gewond
        gewonden slachtoffers letsel skadde skadade tilskadekomne loukkaantuneet heridos""",
    "fatal": """killed fatal fatals fatality fatalities death deaths dead getotete getoetete tote tue tues deces morts
        doden drepte dode kuolleet fallecidos""",
    "serious": """serious seriously severe major incapacitating hospitalised hospitalized schwer schwerverletzte grave
        graves hospitalises ernstig hardt alvorlig""",
    "slight": """slight slightly minor possible nonincapacitating leicht leichtverletzte leger legers licht lettere
        lindrigt leves""",
    "flag": """flag flg fl yn related present any involved involving unknown unk susp suspected maj min poss beteiligt
        beteiligung implique betrokken""",
    "not": "non not un uninjured unhurt indemne indemnes",
    # Streets and lanes.
    "facility": """facility facilities facil fac infra infrastructure bikeway bikeways bikelane bikelanes cycleway
        cyclelane treatment amenagement amenagements ame cyclable anlage radweg radwegart radverkehrsanlage rva fuhrung
        fuehrung fuhrungsform fietspad voorziening anlegg cykelsti cykelbana""",
    "existing": "existing exist exis exst current built installed active bestand existant bestaand",
    "planned": "planned plan proposed prop future recommended recomm rec geplant planung projete prevu gepland",
    "shared": "shared",
    "former": "orig original prev previous old former alt",
    "retired": "retired retire removed removal demolished closed decommissioned",
    "class": "class fclass classification funcclass functional function func fc fcode hierarchy highway",
    "lanes": "lanes lns spuren fahrstreifen fahrspuren voies rijstroken",
    "lane": "lane ln",
    "speed": "speed spd maxspeed mph kmh kph tempo geschwindigkeit vitesse velocidad snelheid fartsgrense hastighet",
    "percentile": "percentile pctl",
    "width": "width wid wdth breite largeur breedte ancho bredde bredd leveys",
    "margin": "row rightofway shoulder shld median sidewalk",
    "motor_traffic": "adt aadt aadf awdt aawdt dtv vpd volume traffic vehicles tmja",
    "parking": "parking park parken stationnement parkeren parkering",
    "oneway": "oneway einbahn einbahnstrasse sensunique eenrichting enkelriktad",
    "side": "left right both",
    "filler": "ist is by with for and or und et has ind indicator etrs osgr utm gcs desc descr description",
}
_JOINTS = ("s", "n", "e", "en", "er")  # What joins the parts of a compound, or makes a plural.
_SHORT_PARTS = ("id", "nr")
_SHAPEFILE_LETTERS = 10  # A Shapefile cuts its headers off here.
_STEM_LETTERS = 5  # A shorter word turns up inside others by chance.


class Vocabulary:
    """The words of some subjects. With `by_stems`, a word that is not listed has the meanings of the words in it."""

    def __init__(self, *subjects: Mapping[str, str], by_stems: bool = False):
        self._known: dict[str, set[str]] = {}
        for subject in subjects:
            for meaning, words in subject.items():
                for word in words.split():
                    self._known.setdefault(word, set()).add(meaning)
        self._by_stems = by_stems
        self.meanings = lru_cache(maxsize=4096)(self._meanings)
        self.each_word = lru_cache(maxsize=4096)(self._each_word)
        self._parts = lru_cache(maxsize=4096)(self._split)

    def _each_word(self, header: str) -> tuple[frozenset[str], ...]:
        """The meanings of each of a header's words. One that is not listed means `unknown`."""
        parts: list[str] = []
        for word in _words_in(header):
            is_cut = len(header) == _SHAPEFILE_LETTERS and header.casefold().endswith(word)
            parts += self._parts(word) or self._stems(word, is_cut=is_cut)
        meanings = (frozenset(self._known.get(part, {"unknown"}) - {"filler"}) for part in parts)
        return tuple(filter(None, meanings))

    def _meanings(self, header: str) -> frozenset[str]:
        """The meanings of all of a header's words."""
        words = _words_in(header)
        found = set().union(*self.each_word(header))
        if "#" in header:
            found.add("id")
        if 1 < len(words) < 5 and words[0] in ("o", "d") and not found & {"start", "end"}:  # As in o_lat and d_lat.
            found = found - {"unknown"} | {"start" if words[0] == "o" else "end"}
        if "stop" in found:
            found.add("station" if found & {"start", "end"} else "end")
        return frozenset(found - {"stop"})

    def _split(self, word: str) -> tuple[str, ...] | None:
        """A listed word, or the fewest of them that it is made of, as `startstasjonsnavn` is of three."""
        if word in self._known:
            return (word,)
        splits: list[tuple[str, ...]] = []
        for length in range(len(word) - 1, 1, -1):
            first = word[:length]
            rest = word[length:]
            if first not in self._known or (length < 3 and first not in _SHORT_PARTS):
                continue
            if rest in _JOINTS and length > 3:
                splits.append((first,))
            for tail in (rest, *(rest.removeprefix(joint) for joint in _JOINTS if rest.startswith(joint))):
                if (len(tail) > 2 or tail in (*_SHORT_PARTS, "x", "y")) and (others := self._parts(tail)):
                    splits.append((first, *others))
        return min(splits, key=len, default=None)

    def _stems(self, word: str, *, is_cut: bool) -> list[str]:
        """The listed word that this one was cut from, or else itself and the longest that begin and end it."""
        if not self._by_stems:
            return [word]
        whole = [known for known in self._known if is_cut and len(word) > 3 and known.startswith(word)]
        if whole:
            return [min(whole, key=len)]
        lengths = range(len(word) - 1, _STEM_LETTERS - 1, -1)
        beginnings = [word[:length] for length in lengths if word[:length] in self._known]
        endings = [word[-length:] for length in lengths if word[-length:] in self._known]
        return [word, *beginnings[:1], *endings[:1]]


def _words_in(header: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", header[:100]) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain).casefold()
    spaced = re.sub(r"(check|pick|drop)[\W_](out|in|up|off)(?![a-z])", r"\1\2", spaced)
    spaced = re.sub(r"(?<![a-z])(one|motor)[\W_](way|cycl|bike)", r"\1\2", spaced)
    return re.findall(r"[^\W\d_]+", spaced)


RIDES = Vocabulary(_COMMON, _OF_RIDES)
CITY = Vocabulary(_COMMON, _OF_THE_CITY, by_stems=True)
