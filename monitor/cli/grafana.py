"""`wetwell grafana`: writes Grafana's data source and dashboards."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from monitor.model.errors import InputError, WorkError

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.config.influxdb import InfluxSettings


def register(app: typer.Typer) -> None:
    app.command()(grafana)


def grafana(
    config: Annotated[
        Path | None,
        typer.Argument(
            metavar="[CONFIG]", help="The station file. Without it, Grafana's environment names the database."
        ),
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write.")] = Path("grafana"),
    units: Annotated[
        Literal["us", "si"] | None,
        typer.Option(case_sensitive=False, help="The dashboards' units. [the station file's, or else us]"),
    ] = None,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="InfluxDB as Grafana reaches it. [as Wetwell does]")
    ] = None,
    dashboards_path: Annotated[
        str, typer.Option(metavar="FOLDER", help="Where Grafana will find the dashboards.")
    ] = "/etc/grafana/dashboards",
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
) -> None:
    """Write Grafana's data source and dashboards. They are made for your InfluxDB."""
    from monitor.config import load
    from monitor.reports.grafana import files, variables_for

    if url and not config:
        raise InputError("--url needs a station file, which names the database. Give one, or leave out --url.")
    loaded = load(config, offline=True, keep=["influxdb"]) if config else None
    settings = _database(loaded, url) if loaded else None
    timezone = loaded.timezone.key if loaded else "browser"
    texts = files(settings, units or (loaded.units if loaded else "us"), timezone, dashboards_path)
    _write({output / name: text.encode() for name, text in texts.items()}, force)

    print(f"Wrote a data source and {sum(name.endswith('.json') for name in texts)} dashboards to {output}. Next:")
    print(f"- Copy what is in {output / 'provisioning'} into Grafana's provisioning folder.")
    print(f"- Copy what is in {output / 'dashboards'} into {dashboards_path}.")
    if needed := variables_for(settings):
        print(f"- Set {', '.join(needed)} in Grafana's environment. Grafana only needs to read.")
    print("- Restart Grafana, and open the folder Wetwell.")


def _database(config: Config, url: str | None) -> InfluxSettings:
    from pydantic import ValidationError

    from monitor.config.influxdb import InfluxSettings

    if config.influxdb is None or not config.influxdb.forward:
        raise InputError(
            f"{config.path} forwards nothing to InfluxDB, so Grafana would have nothing to show. Add a line such as "
            'influxdb: {url: "http://127.0.0.1:8086", version: 1, database: wetwell}'
        )
    try:
        checked = InfluxSettings(url=url or config.influxdb.url, database=config.influxdb.destination)
    except ValidationError:
        raise InputError("--url: write an address such as http://influxdb:8086, with no credentials in it.") from None
    return config.influxdb.model_copy(update={"url": checked.url})


def _write(contents: dict[Path, bytes], force: bool) -> None:
    try:
        for path, content in contents.items():
            if not force and path.is_file() and path.read_bytes() != content:
                raise InputError(f"{path} exists and differs. Name another --output, or replace it with --force.")
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise WorkError(f"{error.filename}: {error.strerror}. Give --output a folder that may be written.") from None
