"""The fleet, and each station now."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass

from pydantic import Field

from monitor.model.alarms import Priority
from monitor.model.readings import Quality, Reading
from monitor.model.results import Doubt, Learned, PumpStatus, Run, Status
from monitor.model.roles import role_of
from monitor.model.station import Station
from monitor.reports.doubts import doubt_text, doubt_title, learned_sentences
from monitor.store import alarms
from monitor.web.api.alarms import Alarm, AlarmHold, alarm_reply, hold_reply
from monitor.web.api.endpoint import Arguments, Call, IsoTime, iso
from monitor.web.api.spans import last_run_before
from monitor.web.fleet import Contact, is_annunciated, is_unacknowledged
from monitor.web.present import in_si, present


@dataclass(slots=True, kw_only=True)
class Summary:
    """`alarms` counts those annunciated; `faults`, the monitor's own troubles."""

    time: float
    stations: int
    needing_attention: int
    stale: int
    alarms: int
    unacknowledged: int
    worst_priority: Priority | None
    faults: int


@dataclass(slots=True)
class Levels:
    stop_level_m: float | None
    start_level_m: float | None
    high_level_m: float | None
    overflow_level_m: float | None


@dataclass(slots=True, kw_only=True)
class StationNow:
    """Level and run states are the latest readings; flows are as of `analyzed`; times to overflow count from now.

    If `stale`, all of it is only the last that was known. `measuring`: a pump has started or stopped since `analyzed`.
    `alarms` are the five worst that are annunciated or unacknowledged. The notes say why a value is unknown.
    `set_aside`: some of its conditions are shelved or out of service. `unavailable`: by pump, why it cannot start.
    """

    id: str
    name: str
    stale: bool
    last_reading: IsoTime | None
    analyzed: IsoTime | None
    wet_well: Levels
    level_m: float | None
    level_note: str | None
    inflow_m3s: float | None
    inflow_uncertainty_m3s: float | None
    pumped_m3s: float | None
    pumped_uncertainty_m3s: float | None
    measuring: bool
    flow_note: str | None
    time_to_overflow_s: float | None
    time_to_overflow_stopped_s: float | None
    overflowing: bool
    pumps: list[PumpStatus]
    unavailable: dict[str, str]
    alarms: list[Alarm]
    set_aside: bool


@dataclass(slots=True)
class StationList:
    """`total` counts all that match."""

    total: int
    stations: list[StationNow]


@dataclass(slots=True, kw_only=True)
class SignalNow:
    """`value` is in the signal's own unit. `drift` is a flow meter's rise against the well, as a share.

    A `two_state` signal is on or off. A good reading of a signal under `sensor_fault` has the `quality` "suspect".
    """

    tag: str
    pump: str | None
    role: str
    unit: str
    two_state: bool
    time: float | None = None
    value: float | None = None
    quality: str | None = None
    stale: bool = True
    drift: float | None = None


@dataclass(slots=True, kw_only=True)
class DoubtNow:
    """Something in the station file or the instruments that the data contradicts.

    `key` is the station file's key to check, and `would_fit` the value in SI, where one number would.
    `title` and `text` say all of it in words, in the station file's units.
    """

    kind: str
    pump: str | None
    message: str
    key: str | None
    would_fit: float | None
    title: str
    text: str


@dataclass(slots=True)
class StationDetail:
    """`alarms` are all its open ones; `last_runs`, each pump's latest finished run.

    `learned` is what the data has shown of the well and its level sensor, and `learned_notes` the same in words.
    """

    now: StationNow
    alarms: list[Alarm]
    holds: list[AlarmHold]
    signals: list[SignalNow]
    last_runs: list[Run]
    doubts: list[DoubtNow]
    learned: Learned | None
    learned_notes: list[str]


class StationQuery(Arguments):
    search: str = Field("", description="Words that the id or the name must hold.")
    attention: bool = Field(False, description="Only stations that are stale, in alarm or to be acknowledged.")
    offset: int = Field(0, ge=0)
    limit: int = Field(50, ge=1, le=1000)


def get_summary(call: Call) -> Summary:
    """The whole fleet in a few numbers."""
    survey = call.fleet.survey(call.now)
    annunciated = [alarm for alarm in survey.alarms if is_annunciated(alarm)]
    return Summary(
        time=call.now,
        stations=len(survey.contacts),
        needing_attention=sum(contact.needs_attention for contact in survey.contacts),
        stale=sum(contact.stale for contact in survey.contacts),
        alarms=len(annunciated),
        unacknowledged=sum(map(is_unacknowledged, survey.alarms)),
        worst_priority=annunciated[0].priority if annunciated else None,
        faults=len(call.runtime.faults()),
    )


def list_stations(call: Call, query: StationQuery) -> StationList:
    """Stations now, with those that most need attention first."""
    words = query.search.casefold().split()
    found = [
        contact
        for contact in call.fleet.survey(call.now).contacts
        if (contact.needs_attention or not query.attention)
        and all(word in f"{contact.station.id} {contact.station.name or ''}".casefold() for word in words)
    ]
    page = found[query.offset : query.offset + query.limit]
    latest = call.store.readings.latest_of(contact.station.id for contact in page)
    with call.store.read() as connection:
        held = {hold.scope.station for hold in alarms.list_holds(connection, call.now)}
    rows = [
        _now(call, contact, latest[name], call.store.results.status(name), name in held)
        for contact, name in ((contact, contact.station.id) for contact in page)
    ]
    return StationList(len(found), rows)


def get_station(call: Call, station: str) -> StationDetail:
    """One station now, with its doubts, its open alarms, its instruments and what was learned of it."""
    model = call.fleet.station(station)
    with call.store.read() as connection:
        own = alarms.list_alarms(connection, call.now, station=station, attention=True, limit=200)
        holds = [hold for hold in alarms.list_holds(connection, call.now) if hold.scope.station == station]
    latest, status = call.store.readings.latest(station), call.store.results.status(station)
    contact = call.fleet.contact(model, latest, own, call.now)
    now = _now(call, contact, latest, status, bool(holds))
    last_runs = [last_run_before(call, station, pump.pump, call.now, finished=True) for pump in now.pumps]
    doubts, learned = (status.doubts, status.learned) if status else ([], None)
    return StationDetail(
        now,
        [alarm_reply(call, alarm) for alarm in contact.alarms],
        [hold_reply(call, hold) for hold in holds],
        _signals(call, contact, latest, status.meter_drift if status else {}),
        [run for run in last_runs if run],
        [_doubt(call, doubt) for doubt in doubts],
        learned,
        list(learned_sentences(learned, call.config.units)),
    )


def _doubt(call: Call, doubt: Doubt) -> DoubtNow:
    return DoubtNow(**asdict(doubt), title=doubt_title(doubt), text=doubt_text(doubt, call.config.units))


def levels_of(station: Station) -> Levels:
    well, limit = station.wet_well, station.alarm_setting("high_level").limit
    high = well.high_level if limit is None else limit
    return Levels(well.stop_level, well.start_level, high, well.overflow_level)


def _now(
    call: Call, contact: Contact, latest: Mapping[str, Reading], status: Status | None, set_aside: bool
) -> StationNow:
    station, live = contact.station, present(call.fleet, contact, latest, status, call.now)
    analyzed = live.status or Status(time=0.0)
    return StationNow(
        id=station.id,
        name=station.name or station.id,
        stale=contact.stale,
        last_reading=iso(contact.last_reading),
        analyzed=iso(live.status.time if live.status else None),
        wet_well=levels_of(station),
        level_m=live.level_m,
        level_note=live.level_note,
        inflow_m3s=analyzed.inflow_m3s,
        inflow_uncertainty_m3s=analyzed.inflow_uncertainty_m3s,
        pumped_m3s=live.pumped_m3s,
        pumped_uncertainty_m3s=live.pumped_uncertainty_m3s,
        measuring=live.measuring,
        flow_note=live.flow_note,
        time_to_overflow_s=live.time_to_overflow_s,
        time_to_overflow_stopped_s=live.time_to_overflow_stopped_s,
        overflowing=contact.overflowing,
        unavailable=live.unavailable,
        pumps=live.pumps,
        alarms=[alarm_reply(call, a) for a in contact.alarms if is_annunciated(a) or is_unacknowledged(a)][:5],
        set_aside=set_aside,
    )


def _signals(
    call: Call, contact: Contact, latest: Mapping[str, Reading], drift: Mapping[str, float]
) -> list[SignalNow]:
    found = []
    for pump, role, signal in contact.station.all_signals():
        two_state = role_of(role).holds == "state"
        shown = SignalNow(
            tag=signal.tag, pump=pump.id if pump else None, role=role, unit=signal.unit, two_state=two_state
        )
        if reading := latest.get(signal.tag):
            shown.time, shown.quality = reading.time, Quality(reading.quality).name.lower()
            if reading.quality == Quality.GOOD and signal.tag in contact.faulty_tags:
                shown.quality = "suspect"
            shown.value = None if in_si(signal, reading) is None else reading.value
            shown.stale = contact.stale or call.fleet.has_lapsed(reading, call.now)
            shown.drift = drift.get(signal.tag)
        found.append(shown)
    return found
