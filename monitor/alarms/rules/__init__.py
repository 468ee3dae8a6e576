"""One small rule for each kind of alarm that rests on the analysis."""

from __future__ import annotations

from monitor.alarms.condition import Site
from monitor.alarms.rules.base import Rule, View
from monitor.alarms.rules.capacity import ForceMainRestricted, PumpClogged
from monitor.alarms.rules.duty import EfficiencyLow, OffBep, ShortCycling
from monitor.alarms.rules.force_main import CheckValveLeak, ForceMainBreak
from monitor.alarms.rules.instruments import SensorFault, SomeSilent
from monitor.alarms.rules.no_flow import NoFlow
from monitor.alarms.rules.suction import Cavitation, LowSubmergence, NpshLow
from monitor.alarms.rules.well import FailedToStart, GaugedHighLevel, OverflowRisk
from monitor.analyzers.analyzer import Analyzer, Present
from monitor.analyzers.health import Health
from monitor.analyzers.memory import Remembers
from monitor.analyzers.signals import Tracks

# A cause comes before its consequences, which may then ask whether it stands.
_RULES: tuple[type[Rule], ...] = (
    SensorFault, SomeSilent, GaugedHighLevel, FailedToStart, OverflowRisk, ForceMainBreak, NoFlow,
    CheckValveLeak, NpshLow, Cavitation, LowSubmergence, ForceMainRestricted, PumpClogged, EfficiencyLow, OffBep,
    ShortCycling,
)  # fmt: skip


class Rules(Remembers):
    KEPT = ("health", "rules")

    def __init__(self, site: Site, tracks: Tracks, analyzer: Analyzer) -> None:
        self.analyzer = analyzer
        self.health = Health(analyzer)
        self.rules = [
            rule(site, tracks, analyzer, pump)
            for rule in _RULES
            for pump in (analyzer.pumps if rule.of_pump else analyzer.pumps[:1])
            if rule.applies(site.station, pump)
        ]

    def check(self, present: Present, latest: float) -> None:
        """No alarm is dated after `latest`."""
        view = View(present, self.health.advance(present), self.analyzer.running.lateness, latest)
        for rule in self.rules:
            rule.check(view)

    def reset_pump(self, index: int) -> None:
        self.health.reset_pump(index)
        for rule in self.rules:
            if rule.of_pump and rule.index == index:
                rule.forget()
