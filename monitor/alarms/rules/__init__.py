"""One small rule for each kind of alarm that rests on the analysis."""

from __future__ import annotations

import numpy as np

from monitor.alarms.condition import Site
from monitor.alarms.rules.base import Rule, View
from monitor.alarms.rules.capacity import ForceMainRestricted, PumpClogged
from monitor.alarms.rules.cycling import StoppedCycling
from monitor.alarms.rules.duty import EfficiencyLow, OffBep, ShortCycling
from monitor.alarms.rules.force_main import CheckValveLeak, FlowJump, ForceMainBreak
from monitor.alarms.rules.instruments import FrozenLink, SensorFault, SomeSilent
from monitor.alarms.rules.no_flow import NoFlow
from monitor.alarms.rules.suction import Cavitation, LowSubmergence, NpshLow
from monitor.alarms.rules.well import FailedToStart, GaugedHighLevel, OverflowRisk
from monitor.analyzers.memory import Remembers
from monitor.analyzers.pipeline import Analyzer, Present
from monitor.analyzers.signals import Tracks

# A cause comes before its consequences, which may then ask whether it stands.
_RULES: tuple[type[Rule], ...] = (
    FrozenLink, SensorFault, SomeSilent, GaugedHighLevel, FailedToStart, StoppedCycling, OverflowRisk, ForceMainBreak,
    NoFlow, FlowJump, CheckValveLeak, NpshLow, Cavitation, LowSubmergence, ForceMainRestricted, PumpClogged,
    EfficiencyLow, OffBep, ShortCycling,
)  # fmt: skip


class Rules(Remembers):
    KEPT = ("rules",)

    def __init__(self, site: Site, tracks: Tracks, analyzer: Analyzer) -> None:
        self.analyzer = analyzer
        self.rules = [
            rule(site, tracks, analyzer, pump)
            for rule in _RULES
            for pump in (analyzer.pumps if rule.of_pump else analyzer.pumps[:1])
            if rule.applies(site.station, pump)
        ]

    def check(self, present: Present, latest: float) -> None:
        """No alarm is dated after `latest`."""
        view = View(present, np.minimum(self.analyzer.running.known_at(present.measured.slices.end), latest))
        for rule in self.rules:
            rule.check(view)

    def reset_pump(self, index: int) -> None:
        for rule in self.rules:
            if rule.of_pump and rule.index == index:
                rule.forget()
