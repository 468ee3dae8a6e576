"""InfluxQL, within what InfluxDB 1, 2 and 3 all take."""

from __future__ import annotations

from dataclasses import dataclass

from monitor.collectors.influxdb.server import identifier
from monitor.model.display import QUANTITIES, UnitSystem, display_unit

IN_RANGE = "$timeFilter"
STEP = "time($__interval)"
RESULTS = "results"  # the variable that chooses between provisional and settled ones


def chosen(tag: str) -> str:
    """The condition that a tag has a value chosen in the variable of its name.

    The format is spelt out, as Grafana otherwise leaves a value that begins with a digit unescaped.
    """
    return f'"{tag}" =~ /^${{{tag}:regex}}$/'


@dataclass(frozen=True, slots=True)
class Style:
    """What differs from one user's dashboards to another's."""

    units: UnitSystem
    timezone: str = "browser"
    retention_policy: str | None = None
    version_3: bool = False  # which limits a query's files, and may keep either of two writes of one point
    provisional: bool = False  # results have their first estimates in measurements of their own

    def source(self, measurement: str, of_results: bool = False) -> str:
        if of_results and self.provisional:
            return f"/${{{RESULTS}:raw}}{measurement}$/"
        return ".".join(identifier(name) for name in (self.retention_policy, measurement) if name)


@dataclass(frozen=True, slots=True)
class Column:
    title: str
    field: str
    unit: str = "none"  # a quantity of model.display, or else one of Grafana's own units
    function: str = "{}"  # what is done to the field, where that is not the query's own function
    alert: str | None = None  # the colour of a count above 0

    def text(self, style: Style, function: str) -> str:
        expression = (function if self.function == "{}" else self.function).format(identifier(self.field))
        if self.unit in QUANTITIES and (size := display_unit(self.unit, style.units)[1]) != 1:
            expression += f" * {1 / size:.12f}".rstrip("0").rstrip(".")  # InfluxDB 1.6 takes no exponent
        return f"{expression} AS {identifier(self.title)}"

    def grafana_unit(self, style: Style) -> str:
        """A bare suffix, as Grafana's own units would turn 0.8 m into 800 mm."""
        return f"suffix:{display_unit(self.unit, style.units)[0]}" if self.unit in QUANTITIES else self.unit


@dataclass(frozen=True, slots=True)
class Query:
    source: str | Query  # a measurement, or a subquery
    columns: tuple[Column, ...]
    where: tuple[str, ...]
    function: str = "{}"
    by: tuple[str, ...] = ()  # tags
    step: str | None = None
    newest: int | None = None  # only so many of the latest points, of each group
    of_results: bool = False  # runs or quarter hours

    def text(self, style: Style) -> str:
        inner = self.source
        source = style.source(inner, self.of_results) if isinstance(inner, str) else f"({inner.text(style)})"
        groups = ", ".join(filter(None, (self.step, *map(identifier, self.by))))
        clauses = (
            "SELECT " + ", ".join(column.text(style, self.function) for column in self.columns),
            f"FROM {source}",
            "WHERE " + " AND ".join(self.where),
            groups and f"GROUP BY {groups}",
            self.newest and f"ORDER BY time DESC LIMIT {self.newest}",
        )
        return " ".join(clause for clause in clauses if clause)
