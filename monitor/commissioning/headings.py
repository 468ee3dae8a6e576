"""What the columns of a list of stations, pumps or tags hold, from their headings."""

from __future__ import annotations

import re
from typing import NamedTuple

from monitor.collectors import vocabulary
from monitor.collectors.vocabulary import word_set
from monitor.commissioning.draft import words_of
from monitor.config.units import find_unit


class Known(NamedTuple):
    """A key of the station file. Its heading has a word of each group, and otherwise only fillers."""

    key: str  # a pump's begins with "pump."
    dimension: str  # or "number", "count", "text" or "file"
    groups: str  # of words, parted by bars
    assumed: tuple[str, str] | None = None  # the unit where none is given, US and SI


_HEIGHT, _BORE = ("ft", "m"), ("in", "mm")
_WIDE = "diameter dia diam"
_FACTS = (
    Known("force_main.diameter", "length", f"force rising forcemain fm|{_WIDE} size bore dn", _BORE),
    Known("force_main.gauge_height", "length", "gauge|height", _HEIGHT),
    Known("force_main.outlet_level", "length", "outlet outfall", _HEIGHT),
    Known("pump.suction.diameter", "length", f"suction|{_WIDE} size bore dn", _BORE),
    Known("pump.discharge.diameter", "length", f"discharge|{_WIDE} size bore dn", _BORE),
    Known("wet_well.diameter", "length", _WIDE, _HEIGHT),
    Known("wet_well.length", "length", "length", _HEIGHT),
    Known("wet_well.width", "length", "width", _HEIGHT),
    Known("catchment.area", "area", "catchment sewershed basin|area", ("acre", "ha")),
    Known("catchment.population", "number", "population"),
    Known("wet_well.area", "area", "area", ("ft2", "m2")),
    Known("wet_well.volume_table", "file", "volume|table"),
    Known("wet_well.volume_tolerance", "share", "volume|tolerance", ("%", "%")),
    Known("wet_well.stop_level", "length", "stop off cutout", _HEIGHT),
    Known("wet_well.start_level", "length", "start on cutin", _HEIGHT),
    Known("wet_well.inlet_level", "length", "inlet influent incoming", _HEIGHT),
    Known("wet_well.high_level", "length", "high hwl hwa", _HEIGHT),
    Known("wet_well.overflow_level", "length", "overflow spill", _HEIGHT),
    Known("elevation", "length", "elevation elev altitude", _HEIGHT),
    Known("water_temperature", "temperature", "temperature temp", ("degF", "degC")),
    Known("pump.centerline_height", "length", "centerline centreline", _HEIGHT),
    Known("pump.rated_speed", "rotation", "speed rpm", ("rpm", "rpm")),
    Known("pump.motor.rated_power", "power", "power rating hp horsepower kw motor", ("hp", "kW")),
    Known("pump.motor.voltage", "voltage", "voltage volts", ("V", "V")),
    Known("pump.motor.frequency", "frequency", "frequency hz", ("Hz", "Hz")),
    Known("pump.motor.efficiency", "share", "motor|efficiency eff", ("%", "%")),
    Known("pump.curve", "file", "curve"),
    Known("pump.drive", "text", "drive vfd vsd"),
    Known("pumps", "count", "pumps"),
    Known("pumps", "count", "pump|count qty quantity"),
)
_FILLERS = word_set("wet well wetwell ww station pump pumps of the inside")
_OWN_FILLERS = {  # by the end of a key
    "_level": word_set("level elevation elev height setpoint set point sp lead duty all alarm water invert sewer"),
    "_height": word_set("height elevation elev force main"),
    "elevation": word_set("site ground above sea level"),
    "force_main.diameter": word_set("main"),
    "outlet_level": word_set("force main"),
    "area": word_set("plan"),
    "population": word_set("catchment served"),
    "temperature": word_set("water"),
    "power": word_set("rated size each"),
    "speed": word_set("motor rated"),
    "voltage": word_set("motor"),
    "frequency": word_set("motor"),
    "curve": word_set("file"),
    "drive": word_set("type"),
    "pumps": word_set("number no num installed"),
}
# Other columns, by their whole heading as `vocabulary.word` reduces it
_COLUMNS = {
    "name": word_set("name stationname sitename facilityname liftstationname pumpstationname"),
    "station": vocabulary.STATION
    | word_set("stationno stationnumber liftstationid pumpstationid pumpingstation facility facilityid ls ps"),
    "id": word_set("id no number assetid"),
    "pump": word_set("pump pumpid pumpno pumpnumber"),
    "tag": word_set("tag tagname tagpath tagid point pointname signalname scadatag historiantag variable"),
    "role": word_set("role signal measurement function parameter kind"),
    "description": word_set("description desc descriptor comment label text"),
    "unit": vocabulary.UNIT | {"eu", "engunit"},
    "connection": word_set("connection"),
    "host": word_set("host hostname ip ipaddress plcip rtuip"),
    "port": word_set("port"),
    "device": word_set("device unitid slave slaveid deviceid"),
    "register": word_set("register modbusregister"),
    "address": word_set("address modbusaddress"),
    "type": word_set("type datatype"),
    "order": word_set("order byteorder wordorder"),
    "node": word_set("node nodeid"),
    "raw_low": word_set("rawmin rawlow rawzero"),
    "raw_high": word_set("rawmax rawhigh rawfull"),
    "low": word_set("eumin engmin scaledmin rangemin scaledlow engzero"),
    "high": word_set("eumax engmax scaledmax rangemax scaledhigh engfull"),
    **{
        key: frozenset([key.replace("_", "")])
        for key in word_set(
            "table bit scale offset invert topic path time_path sparkplug metric source counts full_scale"
        )
    },
}
_FULL_WIDTH = str.maketrans("（）［］", "()[]")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]")


def column_of(heading: str) -> str | None:
    return next((column for column, names in _COLUMNS.items() if vocabulary.word(heading) in names), None)


def split_heading(heading: str) -> tuple[str, str]:
    """Its words and its unit, as in "Diameter (ft)" or "diameter_ft"."""
    heading = heading.translate(_FULL_WIDTH)
    if (parts := _BRACKETED.fullmatch(heading)) and find_unit(parts[2]):
        return parts[1], parts[2]
    *others, last = re.split(r"[\s_,]+", heading)
    return (" ".join(others), last) if others and find_unit(last) else (heading, "")


def fact_of(heading: str) -> tuple[Known, str] | None:
    """The key, and the heading's unit if it has one. A heading with a word too many is not taken for anything."""
    name, unit = split_heading(heading)
    unit = unit or (name if name.lower() in ("hp", "kw", "rpm", "hz") else "hp" * ("horsepower" in name.lower()))
    measure = find_unit(unit) if unit else None
    for known in _FACTS:
        words = set(words_of(name)) | ({unit.lower()} & set(known.groups.split()))
        groups = [word_set(group) for group in known.groups.split("|")]
        fillers = _FILLERS.union(*(own for end, own in _OWN_FILLERS.items() if known.key.endswith(end)), *groups)
        fits = not measure or measure.dimension == known.dimension
        if fits and all(words & group for group in groups) and words <= fillers:
            return known, unit
    return None
