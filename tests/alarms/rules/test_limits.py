"""Every rule that has a limit: just short of it, just past it, inside its deadband and out again.

The limits are none of the defaults, so each rule is shown to read its own setting.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import pytest

from monitor.alarms.rules import _RULES
from monitor.alarms.rules.capacity import ForceMainRestricted, PumpClogged
from monitor.alarms.rules.cycling import StoppedCycling
from monitor.alarms.rules.duty import EfficiencyLow, OffBep, ShortCycling
from monitor.alarms.rules.force_main import CheckValveLeak, FlowJump, ForceMainBreak
from monitor.alarms.rules.no_flow import NoFlow
from monitor.alarms.rules.suction import Cavitation, LowSubmergence, NpshLow
from monitor.alarms.rules.well import FailedToStart, GaugedHighLevel, OverflowRisk
from monitor.analyzers.condition.doubts import LEVEL_UNIT
from monitor.model.alarms import KINDS
from monitor.model.station import Pipe, Station
from tests.alarms.rules.bench import GAUGED, RESTING, Bench
from tests.analyzers.made import BORE, FITTED, NAN, G, station

LONG = 300  # minutes: longer than any rule's delay, or its wait before it clears
PLAIN = station()
SUBMERGENCE = BORE * (1 + 2.3 * 2 / (G * BORE) ** 0.5)  # at 2 m/s
INVERTED = ("inverted_status",)


@dataclass
class Case:
    rule: type
    setting: dict
    show: Callable  # holds the bench at a value for a long while, and says whether the alarm then stands
    begins: float  # the value past which it is raised
    ends: float  # and past which it clears
    values: Callable  # some of the alarm's, at a value
    doubts: tuple = ()  # that hold it back
    causes: tuple = ()  # the alarms that do
    station: Station = field(default_factory=lambda: GAUGED)
    sound: float | None = None  # the value from which it first learns what is normal

    def bench(self):
        bench = Bench(self.rule, self.station, **self.setting)
        if self.sound is not None:
            assert not self.show(bench, self.sound)
        return bench

    def past(self, share):
        """The value this share of the deadband on the bad side of the limit."""
        return self.begins + share * (self.begins - self.ends)


def steady(parts):
    return lambda bench, value, **more: bench.hold(LONG, **parts(value), **more)


def leaking(bench, loss, **more):
    for _ in range(12):
        bench.hold(2, **more)
        bench.hold(2, RESTING, pressures={"header": 15.0, "static": 15.0}, **more)
        stands = bench.hold(20, RESTING, pressures={"header": 15 - loss, "static": 15.0}, **more)
    return stands


def npsh(available):
    return {"duty": {"npsha": available, "npshr": 3.0}}


CASES = {
    "clogged, by its flow": Case(
        PumpClogged, {"limit": 0.7, "deadband": 0.1},
        steady(lambda x: {"capacity": {"share": (x, 1), "sudden": True}}), 0.7, 0.8,
        lambda x: {"flow_m3s": 0.05 * x, "normal_flow_m3s": 0.05}, INVERTED, ("no_flow", "force_main_restricted"),
    ),
    "clogged, by the pressure of a pump that never stops": Case(
        PumpClogged, {"limit": 0.7, "deadband": 0.1},
        steady(lambda x: {"header": {"share": x}}), 0.7, 0.8,
        lambda x: {"normal_flow_m3s": 0.05}, INVERTED, ("force_main_break", "header"), sound=1.0,
    ),
    "restricted, by every pump's flow": Case(
        ForceMainRestricted, {"limit": 0.7, "deadband": 0.1},
        steady(lambda x: {"capacity": {"share": x, "sudden": True}}), 0.7, 0.8,
        lambda x: {"flow_share": x}, INVERTED, ("pump_clogged",), PLAIN,
    ),
    "restricted, by the pressure": Case(
        ForceMainRestricted, {"limit": 0.7, "deadband": 0.1},
        steady(lambda x: {"header": {"share": x}}), 1 / 0.7, 1 / 0.8,
        lambda x: {"flow_share": 1}, INVERTED, ("header",),
    ),
    "efficiency, against the curve": Case(
        EfficiencyLow, {"limit": 0.7, "deadband": 0.1},
        steady(lambda x: {"duty": {"curve_efficiency_share": x}}), 0.7, 0.8,
        lambda x: {"efficiency_share": x}, (*INVERTED, "well_size", "crossed_signals"), ("pump_clogged", "cavitation"),
    ),
    "efficiency, against its past": Case(
        EfficiencyLow, {"limit": 0.7, "deadband": 0.1},
        steady(lambda x: {"duty": {"water_power": 6000 * x}, "motors": {"power": 1e4}}), 0.7, 0.8,
        lambda x: {"efficiency_share": x}, station=station(own=("running", "power")), sound=1.0,
    ),
    "efficiency, by a slow loss of flow": Case(
        EfficiencyLow, {"limit": 0.7, "deadband": 0.1},
        steady(lambda x: {"capacity": {"share": x}}), 0.7, 0.8, lambda x: {"efficiency_share": x}, station=PLAIN,
    ),
    "under its best point": Case(
        OffBep, {"limit": 0.5, "upper_limit": 1.4, "deadband": 0.1},
        steady(lambda x: {"duty": {"bep_share": x}}), 0.5, 0.6, lambda x: {"bep_share": x}, causes=("no_flow",),
    ),
    "over its best point": Case(
        OffBep, {"limit": 0.5, "upper_limit": 1.4, "deadband": 0.1},
        steady(lambda x: {"duty": {"bep_share": x}}), 1.4, 1.3, lambda x: {"bep_share": x},
    ),
    "broken, by the static head": Case(
        ForceMainBreak, {"limit": 0.6, "deadband": 0.2},
        steady(lambda x: {"running": RESTING, "pressures": {"header": 1.5 + 10 * x, "static": 1.5 + 10 * x}}), 0.6, 0.8,
        lambda x: {"head_m": 10 * x, "normal_head_m": 10}, INVERTED, ("header",), sound=1.0,
    ),
    "broken, by more flow at a lower pressure": Case(
        ForceMainBreak, {"limit": 0.6, "deadband": 0.2},
        steady(lambda x: {"capacity": {"share": x, "sudden": True}, "header": {"share": 0.8}}), 1.2, 1.1,
        lambda x: {"flow_share": x},
    ),
    "broken, by the flow alone": Case(
        FlowJump, {"limit": 0.6, "deadband": 0.2},
        steady(lambda x: {"capacity": {"share": x, "sudden": True}}), 1.2, 1.1,
        lambda x: {"flow_share": x}, INVERTED, station=PLAIN,
    ),
    "check valve": Case(
        CheckValveLeak, {"limit": 0.5, "deadband": 0.2}, leaking, 0.5, 0.3,
        lambda x: {"head_lost_m": x}, INVERTED, ("force_main_break", "header"), sound=0.0,
    ),
    "no flow, by the pressure": Case(
        NoFlow, {"limit": 0.2, "deadband": 0.2},
        steady(lambda x: {"header": {"latest": x}, "outlook": {"rising": 0.01}}), 0.2, 0.4,
        lambda x: {"level_m": 1.5}, INVERTED, ("force_main_break", "header"),
    ),
    "no flow, by its latest runs": Case(
        NoFlow, {"limit": 0.2, "deadband": 0.2},
        steady(lambda x: {"capacity": {"share": x}, "flow": 0.05 * x, "stalled": {"proved": x > 0.21}}), 0.2, 0.4,
        lambda x: {"flow_m3s": 0.05 * x}, INVERTED,
    ),
    "suction margin, by its limit": Case(
        NpshLow, {"limit": 2.0, "ratio": 1.1, "deadband": 0.5}, steady(npsh), 5.0, 5.5,
        lambda x: {"npsha_m": x, "npshr_m": 3}, (*INVERTED, "well_size"), ("force_main_break",),
    ),
    "suction margin, by its ratio": Case(
        NpshLow, {"limit": 0.5, "ratio": 2.0, "deadband": 0.5}, steady(npsh), 6.0, 6.5, lambda x: {"npsha_m": x},
    ),
    "cavitation": Case(
        Cavitation, {"limit": 0.2, "deadband": 0.5}, steady(npsh), 3.2, 3.7,
        lambda x: {"npsha_m": x, "npshr_m": 3}, (*INVERTED, "well_size"), ("force_main_break",),
    ),
    "submergence": Case(
        LowSubmergence, {"limit": 0.3, "deadband": 0.2},
        steady(lambda x: {"level": x, "levels": {"dip": -0.05}}), 0.55 + SUBMERGENCE, 0.75 + SUBMERGENCE,
        lambda x: {"level_m": x}, (*INVERTED, "well_size"), ("force_main_break",),
        station(pump={"suction": Pipe(BORE, inlet_height=0.2)}),
    ),
    "high level, by the suction gauges": Case(
        GaugedHighLevel, {"limit": 2.6, "deadband": 0.3}, steady(lambda x: {"level": x}), 2.6, 2.3,
        lambda x: {"level_m": x}, station=station((), ("running", "suction_pressure"), pump=FITTED),
    ),
    "no pump started": Case(
        FailedToStart, {"limit": 0.5, "deadband": 0.3},
        lambda bench, x, **more: bench.hold(LONG, (1, 0) if bench.engine.active() else RESTING, level=x, **more),
        2.5, 2.2, lambda x: {"level_m": x}, (*INVERTED, "set_points"),
    ),
    "overflow risk": Case(
        OverflowRisk, {"limit": 1000, "deadband": 500},
        steady(lambda x: {"level": 3.2, "outlook": {"overflow_in": x}}), 1000, 1500,
        lambda x: {"time_to_overflow_s": x, "level_m": 3.2}, (LEVEL_UNIT,),
    ),
}  # fmt: skip
each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def test_every_rule_with_a_limit_has_a_case():
    limited = {rule for rule in _RULES if KINDS[rule.kind].dimension}
    assert limited - {ShortCycling, StoppedCycling} == {case.rule for case in CASES.values()}


@each_case
def test_it_begins_past_its_limit_and_ends_past_its_deadband(case):
    bench = case.bench()
    stands = [case.show(bench, case.past(share)) for share in (-0.02, 0.02, -0.98, -1.02)]
    assert stands == [False, True, True, False]
    assert [event.active for event in bench.engine.site.events] == [True, False]


@each_case
def test_it_has_the_values_it_was_raised_with_and_its_present_ones(case):
    bench = case.bench()
    for share in (0.02, 0.3):
        case.show(bench, case.past(share))
        expected = case.values(case.past(share))
        assert {name: bench.alarm.values[name] for name in expected} == pytest.approx(expected)
    expected, (raised,) = case.values(case.past(0.02)), bench.engine.active()
    assert {name: raised.values[name] for name in expected} == pytest.approx(expected, rel=0.02)
    assert "nan" not in raised.message.lower().split()


@each_case
def test_a_doubt_holds_back_only_what_it_explains(case):
    bad = case.past(0.3)
    for doubt in case.doubts:
        bench = case.bench()
        assert [case.show(bench, bad, doubts=doubts) for doubts in ([doubt], [], [doubt])] == [False, True, False]
    assert case.show(case.bench(), bad, doubts=["slow_sampling", "well_shape", "frozen_signal"])


@pytest.mark.parametrize(("name", "cause"), [(name, cause) for name, case in CASES.items() for cause in case.causes])
def test_a_cause_that_stands_holds_back_its_consequence(name, cause):
    case = CASES[name]
    assert not case.show(case.bench(), case.past(0.3), standing=[cause])


@each_case
def test_a_kind_that_is_switched_off_is_never_raised(case):
    assert not case.show(replace(case, setting={**case.setting, "enabled": False}).bench(), case.past(0.3))


@each_case
def test_an_unknown_value_raises_nothing(case):
    assert not case.show(case.bench(), NAN)


def test_short_cycling_begins_over_its_limit_and_ends_at_its_deadband():
    bench = Bench(ShortCycling, limit=10, deadband=4)

    def cycle(starts_an_hour, hours):
        for _ in range(starts_an_hour * hours):
            bench.hold(60 // starts_an_hour - 1, RESTING)
            stands = bench.hold(1)
        return stands

    assert [cycle(10, 2), cycle(12, 1)] == [False, True]
    assert bench.engine.active()[0].values == {"starts": 11}
    for _ in range(14):  # seven an hour
        for rest in (8, 8, 8, 8, 7, 7, 7):
            bench.hold(rest, RESTING)
            assert bench.hold(1)
    assert not cycle(6, 14)
