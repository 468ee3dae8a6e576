"""The kinds of panel, as Grafana's JSON. Colour is kept for what is abnormal, and for telling series apart."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from monitor.reports.grafana.queries import Column, Query, Style

Json = dict[str, Any]

DATA_SOURCE = {"type": "influxdb", "uid": "wetwell"}
PRIORITY_COLOURS = {"high": "red", "medium": "orange", "low": "yellow"}
_CALM = {"mode": "fixed", "fixedColor": "#7b8fa3"}
_LEGEND = {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []}
_LONGEST_JOIN_MS = 16 * 60_000  # a line crosses the slowest sampling, and breaks at any longer gap
_STATION_LINK = {"title": "Open the station", "url": "/d/wetwell-station?var-station=${__value.raw:percentencode}"}


@dataclass(frozen=True)
class Panel:
    title: str
    query: Query
    description: str = ""
    width: int = 12  # of 24
    height: int = 8

    kind: ClassVar[str]

    def for_style(self, style: Style) -> Panel:
        return self

    def json(self, style: Style) -> Json:
        return {"type": self.kind, "title": self.title, "description": self.description, "datasource": DATA_SOURCE}


@dataclass(frozen=True)
class Graph(Panel):
    """Columns of one unit, over time."""

    draw: str = "line"  # or points, or bars
    least_step: str = "1s"

    kind = "timeseries"

    def json(self, style: Style) -> Json:
        query = self.query
        several = len(query.columns) > 1
        alias = " ".join([*(f"$tag_{tag}" for tag in query.by), *(["$col"] if several or not query.by else [])])
        custom: Json = {"drawStyle": self.draw, "spanNulls": _LONGEST_JOIN_MS, "pointSize": 4}
        if self.draw == "bars":
            custom |= {"fillOpacity": 70, "barAlignment": 1, "axisSoftMin": 0, "stacking": {"mode": "normal"}}
        colour = {"mode": "palette-classic"} if several or query.by else _CALM
        defaults = {"unit": query.columns[0].grafana_unit(style), "color": colour, "custom": custom}
        return super().json(style) | {
            "interval": self.least_step,
            "targets": [_target(query, style, "A") | {"resultFormat": "time_series", "alias": alias}],
            "fieldConfig": {"defaults": defaults, "overrides": []},
            "options": {"legend": _LEGEND, "tooltip": {"mode": "multi", "sort": "none"}},
        }


@dataclass(frozen=True)
class Figures(Panel):
    """The columns of one row, as large numbers."""

    width: int = 24
    height: int = 4

    kind = "stat"

    def json(self, style: Style) -> Json:
        defaults = {"noValue": "unknown", "color": {"mode": "thresholds"}, "thresholds": _above_zero("text", "text")}
        overrides = [
            _override(column.title, {"unit": column.grafana_unit(style), **_alert(column, "text")})
            for column in self.query.columns
        ]
        return super().json(style) | {
            "targets": [_target(self.query, style, "A")],
            "fieldConfig": {"defaults": defaults, "overrides": overrides},
            "options": {
                "reduceOptions": {"calcs": ["last"]},
                "orientation": "auto",
                "textMode": "value_and_name",
                "colorMode": "value",
                "graphMode": "none",
                "justifyMode": "center",
                "wideLayout": True,
                "showPercentChange": False,
                "percentChangeColorMode": "standard",
            },
        }


@dataclass(frozen=True)
class Table(Panel):
    width: int = 24
    time: str | None = None  # the title of the column of times, if it is shown
    beside: Query | None = None  # further columns, joined by the first tag
    worst: tuple[str, ...] = ()  # the columns to sort by, highest first
    hidden: tuple[str, ...] = ()  # tags that only keep the rows apart
    on_version_3: Table | None = None

    kind = "table"

    def for_style(self, style: Style) -> Panel:
        return self.on_version_3 if style.version_3 and self.on_version_3 else self

    def json(self, style: Style) -> Json:
        queries = [self.query, *filter(None, [self.beside])]
        columns = [column for query in queries for column in query.columns]
        tags = [tag for tag in self.query.by if tag not in self.hidden]
        renamed = ({"Time": self.time} if self.time else {}) | {tag: tag.capitalize() for tag in tags}
        shown = [*renamed, *(column.title for column in columns)]
        join = [{"id": "joinByField", "options": {"byField": self.query.by[0], "mode": "outer"}}] if self.beside else []
        order = {"indexByName": {name: at for at, name in enumerate(shown)}, "renameByName": renamed}
        overrides = [_override(column.title, cell) for column in columns if (cell := _cell(column, style))]
        if "station" in self.query.by or any(column.field == "station" for column in columns):
            overrides.append(_override("Station", {"links": [_STATION_LINK]}))
        custom = {"align": "auto", "cellOptions": {"type": "auto"}, "inspect": False, "filterable": True}
        return super().json(style) | {
            "targets": [_target(query, style, name) for query, name in zip(queries, "AB", strict=False)],
            "transformations": [*join, _only(shown), {"id": "organize", "options": order}],
            "fieldConfig": {"defaults": {"noValue": "–", "custom": custom}, "overrides": overrides},
            "options": {
                "frameIndex": 0,
                "showHeader": True,
                "sortBy": [{"displayName": title, "desc": True} for title in self.worst],
            },
        }


@dataclass(frozen=True)
class Scatter(Panel):
    """The second column against the first."""

    kind = "xychart"

    def json(self, style: Style) -> Json:
        columns = self.query.columns
        overrides = [_override(column.title, {"unit": column.grafana_unit(style)}) for column in columns]
        return super().json(style) | {
            "pluginVersion": "11.1.0",  # without it, Grafana takes the options for those of an older panel
            "targets": [_target(self.query, style, "A")],
            "transformations": [_only([column.title for column in columns])],
            "fieldConfig": {"defaults": {"color": _CALM, "custom": {"show": "points"}}, "overrides": overrides},
            "options": {
                "mapping": "auto",
                "series": [{}],
                "legend": _LEGEND | {"showLegend": False},
                "tooltip": {"mode": "single", "sort": "none"},
            },
        }


def _target(query: Query, style: Style, name: str) -> Json:
    text = query.text(style)
    return {"refId": name, "datasource": DATA_SOURCE, "rawQuery": True, "query": text, "resultFormat": "table"}


def _only(names: list[str]) -> Json:
    return {"id": "filterFieldsByName", "options": {"include": {"names": names}}}


def _override(title: str, properties: Json) -> Json:
    listed = [{"id": name, "value": value} for name, value in properties.items()]
    return {"matcher": {"id": "byName", "options": title}, "properties": listed}


def _above_zero(calm: str, colour: str) -> Json:
    return {"mode": "absolute", "steps": [{"value": None, "color": calm}, {"value": 0.5, "color": colour}]}


def _alert(column: Column, calm: str) -> Json:
    return {"thresholds": _above_zero(calm, column.alert)} if column.alert else {}


def _cell(column: Column, style: Style) -> Json:
    cell: Json = {} if column.unit == "none" else {"unit": column.grafana_unit(style)}
    coloured = {"custom.cellOptions": {"type": "color-background", "mode": "basic"}}
    if column.alert:
        cell |= coloured | _alert(column, "transparent")
    elif column.field == "priority":
        colours = {name: {"color": colour} for name, colour in PRIORITY_COLOURS.items()}
        cell |= coloured | {"mappings": [{"type": "value", "options": colours}]}
    elif column.field == "connected":
        words = {"0": {"text": "DOWN", "color": "red"}, "1": {"text": "up", "color": "transparent"}}
        cell |= coloured | {"mappings": [{"type": "value", "options": words}]}
    elif column.field in ("message", "note", "last_error"):
        cell |= {"custom.minWidth": 400, "custom.inspect": True, "custom.wrapText": True}
    return cell
