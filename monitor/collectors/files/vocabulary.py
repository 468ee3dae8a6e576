"""The words that exports use for columns, states and quality, each as `word` reduces it."""

from __future__ import annotations

import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def word(text: str) -> str:
    """Letters and digits only, in lower case and without accents, so that "Date/Time" is "datetime"."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", text).casefold() if letter.isalnum())


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Headings
TIME = _words(
    "time timestamp datetime dateandtime date ts t tstamp epoch unixtime createdat eventtime sampletime localtime "
    "zeit zeitstempel zeitpunkt datum uhrzeit datumzeit datumuhrzeit tid tidpunkt tidspunkt dato aika aikaleima "
    "tijd tijdstip fecha hora fechahora heure horodatage dateheure data ora dataora czas"
)
MILLISECONDS = _words("millitm ms msec millisecond milliseconds")
YEARS = _words("year yr jahr ar vuosi jaar annee ano anno")
MONTHS = _words("month mo monat manad maned kuukausi maand mois mes mese")
DAYS = _words("day tag dag paiva jour dia giorno")
HOURS = _words("hour hr stunde timme uur")
MINUTES = _words("minute min minuut")
SECONDS = _words("second sec sekunde sekund seconde")
ZONE = _words("tz tzcd timezone utcoffset zeitzone")
TAG = _words(
    "tag tagname tagid tagpath name variable variablename varname variabel variabelnavn signal signalname point "
    "pointname pointid sensor sensorid channel item itemid field metric parameter datapoint datenpunkt messstelle "
    "entityid tagindex tagnumber tagno"
)
SERIES = TAG | _words(  # what else a row's readings may belong to
    "pump pumpid pumpno pumpname pumpnumber pumpe device deviceid devicename equipment equipmentid asset assetid "
    "location locationid facility plant well wetwell rtu plc node unitid motor area group anlage standort"
)
TYPED_VALUE = _words("floatvalue intvalue doublevalue realvalue boolvalue")
VALUE = TYPED_VALUE | _words(
    "value values val varvalue reading result tagvalue avg average mean wert messwert mittelwert verdi varde værdi "
    "arvo waarde valeur valor valore"
)
UNIT = _words("unit units uom engunits engineeringunits einheit enhet enhed yksikko eenheid unite unidad unita")
STATION = _words("station stationid stationname site siteid liftstation pumpstation pumpwerk")
QUALITY = _words(
    "quality q qual qc opcquality qualitycode dataquality statuscode flag flags validity valid qualitat gute merking "
    "dataintegrity kvalitet laatu kwaliteit qualite calidad qualita"
)
STATUS = _words("status state zustand")  # of a reading or of a pump: only the cells can tell

# Cells
STATES = dict.fromkeys(
    _words(
        "on true yes run running start started active energized ein an wahr ja lauft betrieb aan waar pa til drift "
        "paalla kay marche vrai oui marcha encendido verdadero acceso vero ligado"
    ),
    1.0,
) | dict.fromkeys(
    _words(
        "off false no stop stopped notrunning idle inactive deenergized aus falsch nein steht stillstand stopp uit "
        "onwaar av fra nei nej pois seis arret faux non paro parado apagado falso spento desligado"
    ),
    0.0,
)
NO_VALUE = _words("nan na null none nil nodata novalue missing inf infinity") | {""}
GOOD = _words("ok okay gut god bon bueno buono goed valid gultig normal true yes approved raw") | {""}
