"""`wetwell report`: a day's or a month's report from the store. It works beside the running daemon."""

from __future__ import annotations

import time
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.file_options import warn
from monitor.cli.selection import ConfigArgument, StationOption, only_station
from monitor.model.errors import InputError

_PERIOD_HELP = "A day such as 2026-05-19, a month such as 2026-05, or today, yesterday, this-month or last-month."


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    config_path: ConfigArgument,
    when: Annotated[str, typer.Argument(metavar="[PERIOD]", help=_PERIOD_HELP)] = "yesterday",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write. [the current folder]")
    ] = None,
    station: StationOption = None,
    send: Annotated[bool, typer.Option("--send", help="Also have the daemon send it to reports.send_to.")] = False,
) -> None:
    """Write a daily or monthly report, as HTML and CSV."""
    from monitor.config import load
    from monitor.reports.periodic.delivery import post
    from monitor.reports.periodic.document import compose
    from monitor.reports.periodic.figures import report_of, station_figures
    from monitor.reports.periodic.period import parse_period
    from monitor.store import Store

    config = only_station(load(config_path, offline=not send), station)
    period = parse_period(when, datetime.now(config.timezone).date())
    if send and not config.reports.send_to:
        raise InputError(f"--send: {config_path} names no target for reports. Add send_to under 'reports'.")
    with Store.open(config.data_dir, create=False) as store:
        found = report_of(config, store, period, list(station_figures(config, store, period)), time.time())
        if not any(one.days for one in found.stations):
            warn("the store has no results in that period. Name another, or load history with `wetwell import`.")
        document = compose(found, config)
        print(*document.save(output or Path()), sep="\n")
        if send:
            targets = post(found, document, config, store, time.time(), once=False)
            print(f"The daemon will send it to {', '.join(targets)}." if targets else "No target takes these stations.")
