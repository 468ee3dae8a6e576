"""The words that exports and devices use for columns, states and quality, each as `word` reduces it."""

from __future__ import annotations

import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def word(text: str) -> str:
    """Letters and digits only, in lower case and without accents, so that "Date/Time" is "datetime"."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", text).casefold() if letter.isalnum())


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Headings
TIME = word_set(
    "time timestamp datetime dateandtime date ts t tstamp epoch unixtime createdat eventtime sampletime localtime "
    "zeit zeitstempel zeitpunkt datum uhrzeit datumzeit datumuhrzeit tid tidpunkt tidspunkt dato aika aikaleima "
    "tijd tijdstip fecha hora fechahora heure horodatage dateheure data ora dataora czas"
)
MILLISECONDS = word_set("millitm ms msec millisecond milliseconds")
YEARS = word_set("year yr jahr ar vuosi jaar annee ano anno")
MONTHS = word_set("month mo monat manad maned kuukausi maand mois mes mese")
DAYS = word_set("day tag dag paiva jour dia giorno")
HOURS = word_set("hour hr stunde timme uur")
MINUTES = word_set("minute min minuut")
SECONDS = word_set("second sec sekunde sekund seconde")
ZONE = word_set("tz tzcd timezone utcoffset zeitzone")
TAG = word_set(
    "tag tagname tagid tagpath name variable variablename varname variabel variabelnavn signal signalname point "
    "pointname pointid sensor sensorid channel item itemid field metric parameter datapoint datenpunkt messstelle "
    "entityid tagindex tagnumber tagno"
)
SERIES = TAG | word_set(  # what else a row's readings may belong to
    "pump pumpid pumpno pumpname pumpnumber pumpe device deviceid devicename equipment equipmentid asset assetid "
    "unit location locationid facility plant well wetwell rtu plc node unitid motor area group anlage standort"
)
TYPED_VALUE = word_set("floatvalue intvalue doublevalue realvalue boolvalue")
VALUE = TYPED_VALUE | word_set(
    "value values val varvalue reading result tagvalue avg average mean wert messwert mittelwert verdi varde værdi "
    "arvo waarde valeur valor valore"
)
UNIT = word_set("unit units uom engunits engineeringunits einheit enhet enhed yksikko eenheid unite unidad unita")
STATION = word_set("station stationid stationname site siteid liftstation pumpstation pumpwerk")
QUALITY = word_set(
    "quality q qual qc opcquality qualitycode dataquality statuscode flag flags validity valid qualitat gute merking "
    "dataintegrity kvalitet laatu kwaliteit qualite calidad qualita"
)
STATUS = word_set("status state zustand")  # of a reading or of a pump: only the cells can tell

# Cells
STATES = dict.fromkeys(
    word_set(
        "on true yes run running start started active energized ein an wahr ja lauft betrieb aan waar pa til drift "
        "paalla kay marche vrai oui marcha encendido verdadero acceso vero ligado"
    ),
    1.0,
) | dict.fromkeys(
    word_set(
        "off false no stop stopped notrunning idle inactive deenergized aus falsch nein steht stillstand stopp uit "
        "onwaar av fra nei nej pois seis arret faux non paro parado apagado falso spento desligado"
    ),
    0.0,
)
NO_VALUE = word_set("nan na null none nil nodata novalue missing unknown unavailable inf infinity") | {""}
GOOD = word_set("ok okay gut god bon bueno buono goed valid gultig normal true yes approved raw") | {""}
