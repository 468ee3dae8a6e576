"""A dashboard as Grafana's JSON: its variables, its alarm annotations, and its panels in rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from monitor.outputs.influxdb.points import PROVISIONAL
from monitor.reports.grafana.panels import DATA_SOURCE, Json, Panel
from monitor.reports.grafana.queries import RESULTS, Column, Query, Style, chosen

_GRID_WIDTH = 24
_RESULTS = {"Provisional": f"^{PROVISIONAL}", "Settled": "^"}  # each begins the pattern of a measurement's name
_RESULTS_VARIABLE = {
    "type": "custom",
    "name": RESULTS,
    "label": "Results",
    "description": "Provisional results come at once. Settled ones are refined, and come about 20 hours later.",
    "query": ",".join(f"{text} : {value}" for text, value in _RESULTS.items()),
    "current": {"text": "Provisional", "value": _RESULTS["Provisional"]},
}


@dataclass(frozen=True, slots=True)
class Variable:
    tag: str
    measurement: str
    several: bool = True  # then it starts on "All", which also matches points that lack the tag
    within: str | None = None  # the variable that narrows its choices

    def json(self, style: Style) -> Json:
        query = f'SHOW TAG VALUES FROM {style.source(self.measurement)} WITH KEY = "{self.tag}"'
        every = {"multi": True, "includeAll": True, "allValue": ".*", "current": {"text": "All", "value": "$__all"}}
        return {
            "type": "query",
            "name": self.tag,
            "label": self.tag.capitalize(),
            "datasource": DATA_SOURCE,
            "query": query + (f" WHERE {chosen(self.within)}" if self.within else ""),
            "refresh": 1,  # on loading
            "sort": 7,  # naturally: 2 before 10
            **(every if self.several else {}),
        }


@dataclass(frozen=True, slots=True)
class Marks:
    """Some alarms, marked on every graph at the time they were raised."""

    name: str
    colour: str
    where: tuple[str, ...]

    def json(self, style: Style) -> Json:
        # Grafana drops an annotation that has an empty column, so only those that every alarm has are asked for.
        columns = tuple(Column(name, name) for name in ("title", "message", "priority"))
        return {
            "name": self.name,
            "datasource": DATA_SOURCE,
            "enable": True,
            "iconColor": self.colour,
            "target": {
                "refId": "A",
                "fromAnnotations": True,
                "rawQuery": True,
                "query": Query("alarm", columns, self.where, newest=500).text(style),
                "titleColumn": "title",
                "textColumn": "message",
                "tagsColumn": "priority",
            },
        }


@dataclass(frozen=True, slots=True)
class Dashboard:
    name: str
    title: str
    variables: tuple[Variable, ...]
    panels: tuple[Panel, ...]
    marks: tuple[Marks, ...] = ()
    days: int = 1

    def json(self, style: Style, others: Sequence[Dashboard]) -> Json:
        # Core reads at most 432 files: one for each ten minutes of readings, and one more for their quarter hour.
        days = 1 if style.version_3 else self.days
        variables = [variable.json(style) for variable in self.variables]
        if style.provisional and any(panel.query.of_results for panel in self.panels):
            variables.append(_RESULTS_VARIABLE)
        return {
            "uid": f"wetwell-{self.name}",
            "title": self.title,
            "tags": ["wetwell"],
            "schemaVersion": 39,
            "timezone": style.timezone,
            "time": {"from": f"now-{days}d", "to": "now"},
            "refresh": "1m",
            "graphTooltip": 1,  # one crosshair for all graphs
            "links": [self._link(other) for other in others if other is not self],
            "templating": {"list": variables},
            "annotations": {"list": [marks.json(style) for marks in self.marks]},
            "panels": list(self._laid_out(style)),
        }

    def _link(self, other: Dashboard) -> Json:
        """Grafana would carry "All" into a variable that takes one value, whose queries then match everything."""
        several = {variable.tag for variable in self.variables if variable.several}
        fits = not any(variable.tag in several and not variable.several for variable in other.variables)
        link = {"type": "link", "title": other.title, "url": f"/d/wetwell-{other.name}", "tooltip": "", "tags": []}
        manner = {"includeVars": fits, "keepTime": False, "asDropdown": False, "targetBlank": False}
        return {**link, "icon": "dashboard", **manner}

    def _laid_out(self, style: Style) -> Iterator[Json]:
        left = top = bottom = 0
        for number, panel in enumerate(self.panels, 1):
            if left + panel.width > _GRID_WIDTH:
                left, top = 0, bottom
            place = {"x": left, "y": top, "w": panel.width, "h": panel.height}
            yield {"id": number, **panel.for_style(style).json(style), "gridPos": place}
            left, bottom = left + panel.width, max(bottom, top + panel.height)
