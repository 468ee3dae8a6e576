"""One rule, shown hand-made minutes of a station with two pumps of 50 L/s."""

from dataclasses import replace

import numpy as np

from monitor.alarms.rules.base import View
from monitor.analyzers.condition.capacity import Capacities
from monitor.analyzers.condition.duty import Duty
from monitor.analyzers.condition.header import HeaderSigns
from monitor.analyzers.condition.outlook import Outlook
from monitor.analyzers.condition.stalls import Backflows, Stalled
from monitor.analyzers.pipeline import Present
from monitor.engine import Engine
from monitor.model.alarms import AlarmSetting
from monitor.model.results import Doubt
from tests.analyzers.made import FITTED, MAIN, filled, flows, measured, slices, station

GAUGED = station(("level", "discharge_pressure"), ("running", "power"), pump=FITTED, force_main=MAIN)
RESTING = (0, 0)


class Bench:
    def __init__(self, rule, made=GAUGED, **setting):
        self.engine = Engine(replace(made, alarms={rule.kind: AlarmSetting(**setting)}))
        self.rule = next(each for each in self.engine.rules.rules if type(each) is rule)
        known = self.engine.analyzer.known
        tested = [replace(each, tests=each.tests + 100) for each in known.calibrations]
        self.known = replace(known, calibrations=tested, well=replace(known.well, slugs=0.0))
        self.now, self.since, self.running = 0.0, 0.0, None

    def hold(self, minutes, running=(1, 0), *, doubts=(), standing=(), frozen=None, flow=0.05, width=0.0, **parts):
        """Whether the alarm stands after so long. Each part of `Present` or `Measured` is given by its columns."""
        if running != self.running:
            self.running, self.since = running, self.now
        rows = slices(*[running] * minutes, start=self.now, since=self.since)
        self.now, shape = rows.end[-1], rows.running.shape
        sound = {"share": 1.0, "sd": 0.0, "normal_flow": 0.05, "sudden": False, "tested": rows.end[:, None]}
        sound["misreading"] = 0.0
        by_method = {"level_cycle": flow} | parts.pop("methods", {})
        by_method = {name: rows.running * each for name, each in by_method.items()}
        present = Present(
            frozen={tag: np.full(minutes, since) for tag, since in (frozen or {}).items()},
            flows=flows(rows, flow, width)._replace(methods=by_method),
            duty=filled(Duty, shape, **parts.pop("duty", {})),
            outlook=filled(Outlook, shape[:1], **parts.pop("outlook", {})),
            capacity=filled(Capacities, shape, **sound | parts.pop("capacity", {})),
            header=filled(HeaderSigns, shape, **{"sd": 0.0} | parts.pop("header", {})),
            stalled=filled(Stalled, shape, **{"starts": 0.0, "proved": False} | parts.pop("stalled", {})),
            backflow=filled(Backflows, shape[:1], **parts.pop("backflow", {})),
            measured=measured(rows, **parts),
            known=self.known,
            doubts=[Doubt(kind, None, "", kind) for kind in doubts],
        )
        view = View(present, rows.end)
        for kind in standing:
            view.note(kind, None, np.ones(minutes, dtype=bool))
        self.rule.check(view)
        return bool(self.engine.active())

    @property
    def alarm(self):
        """The one that stands, with its present values."""
        (found,) = self.engine.site.standing(self.now)
        return found
