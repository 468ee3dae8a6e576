"""`wetwell check`: validates a station file, and says what each pump's instruments allow."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.file_options import warn
from monitor.cli.selection import ConfigArgument

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.model.station import Station

_WIDTH = 100


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(
    config: ConfigArgument,
    offline: Annotated[
        bool,
        typer.Option("--offline", help="Skip connections and outputs, and the environment variables that they need."),
    ] = False,
) -> None:
    """Find mistakes in a station file. It also lists the results that your instruments allow."""
    from monitor.config import load
    from monitor.config.doubts import doubts

    loaded = load(config, offline=offline)
    for doubt in (*doubts(loaded), *_unusable_targets(loaded)):
        warn(doubt)
    print(f"{config} is valid: {_counts(loaded)}.")
    alike: dict[tuple[str, ...], list[str]] = {}
    for station in loaded.stations:
        alike.setdefault(tuple(_capabilities(station)), []).append(station.id)
    for lines, ids in alike.items():
        print("", _heading("Station", ids), *lines, sep="\n")


def _unusable_targets(config: Config) -> Iterator[str]:
    """Apprise only parses each URL here; nothing is sent."""
    for target in config.notify:
        from monitor.outputs.notify.channel import Channel
        from monitor.outputs.notify.message import Undelivered

        try:
            Channel(target)
        except Undelivered as error:
            yield f"{target.name} can never be paged: {error}"


def _counts(config: Config) -> str:
    counts = {
        "station": len(config.stations),
        "pump": sum(len(station.pumps) for station in config.stations),
        "signal": sum(1 for station in config.stations for _ in station.all_signals()),
        "connection": len(config.connections),
        "notification target": len(config.notify),
    }
    return ", ".join(f"{count:,} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count)


def _heading(noun: str, names: list[str]) -> str:
    from monitor.config.fields import some_of

    return f"{noun}{'s' * (len(names) > 1)} {some_of(names)}"


def _capabilities(station: Station) -> Iterator[str]:
    """Said once for pumps that are fitted alike."""
    from monitor.analyzers.condition.capability import assess

    alike: dict[tuple[str, ...], list[str]] = {}
    for pump in assess(station):
        lines = (
            *_listed("Its instruments allow:", pump.allows),
            *_listed("They do not allow:", pump.lacks),
            *_listed("What would add the most:", [pump.best_addition] if pump.best_addition else []),
        )
        alike.setdefault(lines, []).append(pump.pump)
    for lines, pumps in alike.items():
        yield f"  {_heading('Pump', pumps)}" if station.pumps else "  No pump is listed"
        yield from lines


def _listed(title: str, sentences: list[str]) -> Iterator[str]:
    if sentences:
        yield f"    {title}"
    for sentence in sentences:
        yield from textwrap.wrap(sentence, _WIDTH, initial_indent="      - ", subsequent_indent="        ")
