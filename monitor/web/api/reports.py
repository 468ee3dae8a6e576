"""Daily and monthly reports, made when they are asked for."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime

from pydantic import Field
from starlette.responses import Response

from monitor.reports.periodic.document import compose
from monitor.reports.periodic.figures import report_of, station_figures
from monitor.reports.periodic.period import parse_period
from monitor.web.api.endpoint import Arguments, Call, page_reply
from monitor.web.errors import Refusal


class ReportQuery(Arguments):
    station: str | None = Field(None, description="Only this station.")


def get_report(call: Call, period: str, query: ReportQuery) -> Response:
    """A day's or a month's report as a printable page.

    The period is as for `wetwell report`: 2026-05-19, 2026-05, today, yesterday, this-month or last-month.
    """
    return page_reply(_files(call, period, query)[""][1])


def get_report_table(call: Call, period: str, table: str, query: ReportQuery) -> Response:
    """One of a report's tables as CSV, in the station file's units. `table` is the ending of its file's name."""
    files = _files(call, period, query)
    if not table or table not in files:
        raise Refusal(404, f"This report has no table {table!r}. It has {', '.join(filter(None, files))}.")
    name, content = files[table]
    return Response(content, media_type="text/csv", headers={"Content-Disposition": f'attachment; filename="{name}"'})


def _files(call: Call, text: str, query: ReportQuery) -> dict[str, tuple[str, bytes]]:
    """Each file's name and content, by its table; the page's is under ""."""
    config = call.config
    if query.station is not None:
        config = replace(config, stations=(call.fleet.station(query.station),))
    period = parse_period(text, datetime.fromtimestamp(call.now, config.timezone).date())
    figures = list(station_figures(config, call.store, period))
    document = compose(report_of(config, call.store, period, figures, call.now), config)
    return {
        file.name.removeprefix(document.name).rpartition(".")[0][1:]: (file.name, file.content)
        for file in document.files
    }
