"""The `alarms` key of the file, of a station and of a pump."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from monitor.config.fields import Duration, Mistake, Section, read_as, suggest
from monitor.config.units import parse_quantity
from monitor.model.alarms import KINDS, AlarmSetting, Priority, setting_of

Settings = Mapping[str, AlarmSetting]


class _Entry(Section):
    """Limits stay text here, since their dimension depends on the kind."""

    enabled: bool | None = None
    priority: Priority | None = None
    limit: str | None = None
    deadband: str | None = None
    delay: Duration | None = None
    ratio: Annotated[float, Field(ge=1)] | None = None
    upper_limit: str | None = None


def _switch(given: Any) -> Any:
    return {"enabled": given} if isinstance(given, bool) or given in ("on", "off") else given


def _amount(kind: str, key: str, text: str | None) -> float | None:
    dimension = KINDS[kind].dimension
    if text is None or dimension is None:
        return None
    if dimension == "count" and not (text.isdecimal() and len(text) < 9):
        raise Mistake("this must be a whole number. Write digits only", kind, key)
    try:
        value = float(text) if dimension == "count" or text == "0" else parse_quantity(text, dimension)
    except ValueError as error:
        raise Mistake(str(error), kind, key) from None
    if value < 0 and (key == "deadband" or dimension != "length"):
        raise Mistake("this cannot be negative. Give zero or more", kind, key)
    return value


def _setting(kind: str, entry: _Entry) -> AlarmSetting:
    if kind not in KINDS:
        raise Mistake(f"{kind!r} is not a kind of alarm. {suggest(kind, KINDS)}", kind)
    defaults = KINDS[kind].defaults
    takes = {
        "limit": KINDS[kind].dimension,
        "deadband": KINDS[kind].dimension,
        "ratio": defaults.ratio,
        "upper_limit": defaults.upper_limit,
    }
    for key, taken in takes.items():
        if taken is None and key in entry.model_fields_set:
            raise Mistake(f"{kind} has no {key}. Remove this key", kind, key)
    amounts = {key: _amount(kind, key, getattr(entry, key)) for key in ("limit", "deadband", "upper_limit")}
    return AlarmSetting(entry.enabled, entry.priority, delay=entry.delay, ratio=entry.ratio, **amounts)


def _settings(entries: dict[str, _Entry]) -> Settings:
    return {kind: _setting(kind, entry) for kind, entry in entries.items()}


def _of_pump(settings: Settings) -> Settings:
    for kind in settings:
        if not KINDS[kind].of_pump:
            raise Mistake(f"{kind} is raised for a station, not for a pump. Move it to the station's alarms", kind)
    return settings


def laid_over(own: Settings, base: Settings) -> Settings:
    """`own`, with `base` filling what it leaves open. Raises Mistake if together they make no sense."""
    merged = {**base, **{kind: setting.over(base.get(kind, AlarmSetting())) for kind, setting in own.items()}}
    for kind in own:
        whole = setting_of(kind, merged)
        if whole.limit is not None and whole.upper_limit is not None and whole.limit >= whole.upper_limit:
            raise Mistake(
                f"limit ({whole.limit:.0%}) is not below upper_limit ({whole.upper_limit:.0%}). Correct one", kind
            )
    return merged


Alarms = Annotated[Settings, read_as(dict[str, Annotated[_Entry, BeforeValidator(_switch)]]), AfterValidator(_settings)]
PumpAlarms = Annotated[Alarms, AfterValidator(_of_pump)]
