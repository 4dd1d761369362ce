"""What the words in a header mean, in English, Spanish, French, Portuguese, German, Dutch, Italian and the Nordic
languages. `Ciclo_EstacionArribo` and `Rückgabestation` both give a station and an end.
"""

import re
import unicodedata
from functools import lru_cache

# Words are written as `headers.fold` leaves them: in lower case and without accents.
_WORDS = {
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
    "stop": "stop",  # The end in `stoptime`, and a station in `from_stop_id`.
    "rental": "rental rent hire borrow lease leih miet alquiler prestamo aluguel emprestimo noleggio huur utlan",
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
    "station": """station kiosk hub terminal zone place estacion cicloestacion parada estacao borne standort platz
        stalling locatie stazione stallo postazione stasjon stativ asema aseman statn stn aparcadero""",
    "id": """id ids number num no nr nro code key ref numero codigo cod identifiant identifier nummer kennung codice
        kode kod tunnus obcn""",
    "name": "name nombre nome nom naam navn namn nimi bezeichnung denominacion label title libelle",
    "trip": """trip ride journey route order booking travel viaje recorrido trayecto viagem corrida trajet course fahrt
        fahr buchung rit reis viaggio corsa tur reise resa matka uso""",
    "count": """count trips rides journeys flow viajes cantidad conteo viagens quantidade trajets anzahl fahrten aantal
        ritten viaggi corse antall antal turer ture resor matkat""",
    "vehicle": """bike bicycle vehicle device scooter bici bicicleta vehiculo veiculo velo vehicule rad fahrrad fahrzeug
        fiets voertuig bicicletta veicolo sykkel cykel pyora""",
    "type": "type model kind class category role tipo modelo categoria typ art soort tyyppi",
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
    "filler": """at of the de del la el do da di du des le der per en in on ciclo local utc gmt gps deg centroid total
        location position geolocation coord coords coordinate coordinates wgs length hal short""",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_JOINTS = ("s", "n", "e", "en", "er")  # What joins the parts of a compound, or makes a plural.
_SHORT_PARTS = ("id", "nr")


@lru_cache(maxsize=4096)
def meanings(header: str) -> frozenset[str]:
    """The meanings of a header's words, and `unknown` if it has a word that is not listed."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", header[:100]) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain).casefold()
    spaced = re.sub(r"(check|pick|drop)[\W_](out|in|up|off)(?![a-z])", r"\1\2", spaced)
    words = re.findall(r"[^\W\d_]+", spaced)
    found = {meaning for word in words for meaning in _parts(word) or ["unknown"]}
    if "#" in header:
        found.add("id")
    if len(words) > 1 and words[0] in ("o", "d") and not found & {"start", "end"}:  # As in o_lat and d_lat.
        found = found - {"unknown"} | {"start" if words[0] == "o" else "end"}
    if "stop" in found:
        found.add("station" if found & {"start", "end"} else "end")
    return frozenset(found - {"filler", "stop"})


@lru_cache(maxsize=4096)
def _parts(word: str) -> tuple[str, ...] | None:
    """The meanings of a word or of the fewest parts that it is made of, as `startstasjonsnavn` is of three."""
    if word in _MEANINGS:
        return (_MEANINGS[word],)
    splits: list[tuple[str, ...]] = []
    for length in range(len(word) - 1, 1, -1):
        first = word[:length]
        rest = word[length:]
        if first not in _MEANINGS or (length < 3 and first not in _SHORT_PARTS):
            continue
        if rest in _JOINTS and length > 3:
            splits.append((_MEANINGS[first],))
        for tail in (rest, *(rest.removeprefix(joint) for joint in _JOINTS if rest.startswith(joint))):
            if (len(tail) > 2 or tail in (*_SHORT_PARTS, "x", "y")) and (others := _parts(tail)):
                splits.append((_MEANINGS[first], *others))
    return min(splits, key=len, default=None)
