"""A small utility's store, filled with quarter hours whose totals can be worked out by hand."""

import csv
import io
from datetime import date, datetime
from html.parser import HTMLParser

from monitor.model.results import Interval, PumpPeriod, Update
from monitor.reports.periodic.document import compose
from monitor.reports.periodic.figures import report_of, station_figures
from monitor.reports.periodic.period import Period, midnight
from tests.support.alarms import ELM, Site

MAY_19 = date(2026, 5, 19)  # a Tuesday


def dry(moment):
    """5 L/s until six in the morning and 25 L/s after, so 20 L/s over the day."""
    return 0.005 if moment.hour < 6 else 0.025


class Utility(Site):
    def __init__(self, folder, ids=("elm",), **keys):
        usual = {"timezone": "America/Chicago", "energy_price": 0.2, "currency": "USD"}
        super().__init__(folder, **usual | {"stations": [ELM | {"id": one} for one in ids]} | keys)

    def at(self, *parts):
        return datetime(*parts, tzinfo=self.config.timezone).timestamp()

    def fill(self, first, after, station="elm", inflow=dry, run_s=225.0, **pump):
        """P1 starts once in each quarter hour, and uses 1 kWh."""
        zone, intervals = self.config.timezone, []
        for start in range(int(midnight(first, zone)), int(midnight(after, zone)), 900):
            flow = inflow(datetime.fromtimestamp(start, zone))
            volume = None if flow is None else 900 * flow
            given = {"pump": "P1", "starts": 1, "energy_kwh": 1.0} | pump
            part = PumpPeriod(run_time_s=run_s, volume_m3=volume, **given)
            flows = {"inflow_m3s": flow, "inflow_uncertainty_m3s": flow and flow / 50, "volume_m3": volume}
            intervals.append(Interval(start=start, **flows, energy_kwh=part.energy_kwh, pumps=[part]))
        self.store.results.save(station, Update(intervals=intervals))

    def document(self, first=MAY_19, frequency="daily", now=float("inf")):
        period = Period(frequency, first)
        stations = list(station_figures(self.config, self.store, period))
        return compose(report_of(self.config, self.store, period, stations, now), self.config)

    def table(self, name, *period):
        return table_of(self.document(*period), name)


def table_of(document, name):
    (file,) = (file for file in document.files if file.name == f"{document.name}-{name}.csv")
    return rows_of(file.content)


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


class Page(HTMLParser):
    """What a browser would make of some HTML: its text, and its elements with their attributes."""

    def __init__(self, html):
        super().__init__()
        self.elements, self._texts = [], []
        self.feed(html)
        self.text = " ".join(" ".join(self._texts).split())
        self.tags = {tag for tag, _ in self.elements}

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self._texts.append(data)
