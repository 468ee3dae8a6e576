"""`wetwell notify test`: who would be paged for an alarm, and whether a page reaches them."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.alarms import KindOption, Priority, check_kind, local_time
from monitor.cli.selection import ConfigArgument, StationOption, check_station, parse_moment
from monitor.model.errors import InputError, WorkError

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.config.notify import Target
    from monitor.store.alarms import Router


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Try out the notification targets.", no_args_is_help=True, rich_markup_mode=None)
    group.command("test")(trial)
    app.add_typer(group, name="notify")


def trial(
    config_path: ConfigArgument,
    target: Annotated[str | None, typer.Option(metavar="NAME", help="Only this target.")] = None,
    station: StationOption = None,
    kind: KindOption = None,
    priority: Annotated[Priority | None, typer.Option(help="A priority.")] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="As if the alarm came then. Default: now.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show who would be paged.")] = False,
) -> None:
    """Send each target a test page, and show when it would be paged.

    With --station, --kind or --priority, only the targets that would take such an alarm get the trial.
    """
    from concurrent.futures import ThreadPoolExecutor

    from monitor.config import load
    from monitor.store.alarms import Router, Scope

    config = load(config_path)
    check_station(config, station)
    check_kind(kind)
    targets = _targets(config, target)
    now = parse_moment("--at", at, config.timezone) or time.time()
    router, condition = Router(targets, config.timezone), Scope(station or "", kind=kind)
    refusals = {
        one.name: router.refusal(one, condition, priority or _usual_priority(config, station, kind)) for one in targets
    }
    asked = bool(station or kind or priority)
    with ThreadPoolExecutor(len(targets)) as pool:
        tried = {t.name: pool.submit(_try, t, not dry_run) for t in targets if not (asked and refusals[t.name])}
        for one in targets:
            refusal = refusals[one.name]
            print(f"{one.name}: {f'would not be paged ({refusal})' if refusal else _plan(one, router, now)}")
            if one.name in tried:
                failure = tried[one.name].result()
                print(f"  FAILED: {failure}" if failure else "  nothing sent" if dry_run else "  trial delivered")
    if all(refusals.values()):
        print("Nobody would be paged.")
    if failed := [name for name, outcome in tried.items() if outcome.result()]:
        raise WorkError(
            f"a page cannot be sent to {', '.join(failed)}. Check the url in {config.path}, and the service"
        )


def _targets(config: Config, name: str | None) -> list[Target]:
    from monitor.config.fields import suggest

    if not config.notify:
        raise InputError(f"{config.path} names no target. Add one, as in: notify: [{{name: on-call, url: ...}}]")
    if targets := [target for target in config.notify if name in (None, target.name)]:
        return targets
    raise InputError(f"--target: there is no {name!r}. {suggest(name or '', (t.name for t in config.notify))}")


def _usual_priority(config: Config, station_id: str | None, kind: str | None) -> str | None:
    from monitor.model.alarms import setting_of

    if kind is None:
        return None
    settings = next((station.alarms for station in config.stations if station.id == station_id), config.alarms)
    return setting_of(kind, settings).priority


def _plan(target: Target, router: Router, now: float) -> str:
    from monitor.model.display import show_duration

    filters = {"stations": target.stations, "priorities": target.priorities, "kinds": target.kinds}
    takes = "; ".join(f"{name} {', '.join(values)}" for name, values in filters.items() if values) or "every alarm"
    due = router.on_duty_from(target, now + target.escalate_after)
    if due > now + target.escalate_after:
        when = f"is off duty, and would be paged at {local_time(due, router.zone)} if nobody had acknowledged"
    elif target.escalate_after:
        when = f"would be paged after {show_duration(target.escalate_after)} if nobody had acknowledged"
    else:
        when = "would be paged at once"
    reminders = f", and reminded every {show_duration(target.remind_every)}" if target.remind_every else ""
    return f"{when}{reminders} (takes {takes})"


def _try(target: Target, send: bool) -> str | None:
    """What went wrong, if anything."""
    from monitor.outputs.notify.channel import Channel
    from monitor.outputs.notify.message import Message, Undelivered, in_words

    try:
        channel = Channel(target)
        if send:
            body = f"This is a test of the Wetwell target {target.name}. It is not an alarm."
            if refusals := channel.send(Message("Wetwell test page", body)).refusals:
                return f"{in_words(refusals)}. The other recipients got the trial"
    except Undelivered as error:
        return str(error)
    return None
