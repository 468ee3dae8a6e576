"""`wetwell correct`: puts right stored readings whose unit or scaling was wrong."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.file_options import progress_bar
from monitor.cli.selection import ConfigArgument, SinceOption, StationOption, UntilOption, only_station, parse_span
from monitor.model.errors import InputError, WorkError

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.store import Store
    from monitor.store.correction import Correction


def register(app: typer.Typer) -> None:
    app.command()(correct)


def correct(
    config_path: ConfigArgument,
    station: StationOption = None,
    tags: Annotated[
        list[str] | None,
        typer.Option(
            "--tag", metavar="TAG", help="The tag to correct. May be repeated. Without it, nothing is changed."
        ),
    ] = None,
    since: SinceOption = None,
    until: UntilOption = None,
    multiply: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="Multiply by this, instead of following the station file.")
    ] = None,
    add: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="Add this, in the signal's unit, after multiplying.")
    ] = None,
) -> None:
    """Correct stored readings. Run it after you fix a wrong unit or scale in the station file."""
    from monitor.config import load
    from monitor.daemon.stored.catch_up import catch_up
    from monitor.store import Store, correction, lock
    from monitor.store.records import milliseconds

    config = only_station(load(config_path, offline=True), station)
    numbers = None if multiply is None and add is None else (1.0 if multiply is None else multiply, add or 0.0)
    if numbers and not (tags and numbers[0] and all(map(math.isfinite, numbers))):
        raise InputError("--multiply and --add need a --tag and finite numbers, and the factor must not be 0.")
    start, end = parse_span(since, until, config.timezone)
    span = milliseconds(-math.inf if start is None else start), milliseconds(math.inf if end is None else end) - 1
    with Store.open(config.data_dir, config.stations, create=False) as store:
        wanted, said = _corrections(config, store, tags, numbers), False
        try:
            with lock.hold(config.data_dir):
                correction.pack_everything(store)
                for one in wanted:
                    if count := (correction.apply if tags else correction.count)(store, one, *span):
                        print(_described(one, count))
                        said = True
        except lock.FolderTaken:
            raise WorkError(
                "Wetwell is running on this data_dir. Stop it, run this command, and start it again."
            ) from None
        if not said:
            print("There is nothing to correct: the stored readings match the station file's units and scaling.")
        elif not tags:
            print("Nothing was changed. Name each tag to correct with --tag.")
        else:
            with progress_bar() as progress:
                catch_up(config, store, progress)


def _corrections(
    config: Config, store: Store, tags: list[str] | None, numbers: tuple[float, float] | None
) -> list[Correction]:
    from monitor.config.fields import suggest
    from monitor.store import correction

    signals = {(one.id, signal.tag): signal for one in config.stations for _, _, signal in one.all_signals()}
    known = sorted({tag for _, tag in signals})
    for tag in sorted(set(tags or ()).difference(known)):
        raise InputError(f"--tag: there is no {tag!r}. {suggest(tag, known)}")
    found = []
    for (station, tag), signal in signals.items():
        if numbers and tag in (tags or ()):
            found += correction.by_numbers(store, station, signal, *numbers)
        elif not tags or tag in tags:
            found += correction.of_station_file(store, station, signal)
    return found


def _described(one: Correction, count: int) -> str:
    changes = [f"multiply by {one.gain:.10g}"] * (one.gain != 1) + [f"add {one.offset:.10g}"] * (one.offset != 0)
    changes += [f"in {one.signal.unit or 'no unit'}, not {one.unit or 'none'}"] * (one.unit != one.signal.unit)
    return f"{one.station} {one.signal.tag}: {count:,} reading{'s' * (count != 1)}: {', '.join(changes) or 'no change'}"
