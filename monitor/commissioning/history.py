"""Checks a station's guesses against its readings, and proposes its start and stop levels."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import count

from monitor.commissioning import cycles
from monitor.commissioning.draft import Draft, Fact, Guess, Seen
from monitor.commissioning.guess import is_something_else
from monitor.config.units import conversion, find_unit, parse_quantity
from monitor.model.display import UnitSystem
from monitor.model.readings import Series

Readings = Mapping[str, Series]  # good ones, by tag

_SHOW_RUNNING = ("current", "power", "speed", "flow")
_ALARM_CONTACTS = ("high_float", "overflow", "power_failure", "fault")
_SAME_PUMP = 0.6  # agreement; two readings of one pump differ only by their sampling
_ANOTHER_PUMP = 0.3  # agreement; pumps that take turns overlap only in storms
_NORMALLY_CLOSED = 0.9  # share of the time on; no alarm stands for so long
_WORTH_A_REMARK = 0.15  # of the band, between a listed level and the one seen


def tags_to_read(draft: Draft) -> list[str]:
    guessed = {guess.seen.tag for guess in draft.guesses}
    return [tag for tag, seen in draft.tags.items() if seen.has_history and (tag in guessed or seen.two_state)]


def learn(draft: Draft, readings: Readings, units: UnitSystem) -> None:
    level = next((guess for guess in draft.guesses if guess.role == "level" and guess.seen.tag in readings), None)
    draft.guesses = [_checked(guess, readings) for guess in draft.guesses]
    _match_statuses(draft, readings)
    if level:
        _find_statuses(draft, readings, readings[level.seen.tag])
        _propose_levels(draft, level, readings[level.seen.tag], units)


def _checked(guess: Guess, readings: Readings) -> Guess:
    if (series := readings.get(guess.seen.tag)) is None:
        return guess
    if "counts" in guess.keys and (adds_up := cycles.adds_up(series)) is not None:
        return guess._replace(keys={"counts": "total" if adds_up else "increment"})
    if guess.role in _ALARM_CONTACTS and guess.seen.two_state and (cycles.share_on(series) or 0) > _NORMALLY_CLOSED:
        return _inverted(guess, "it is nearly always on")
    return guess


def _inverted(guess: Guess, why: str) -> Guess:
    return guess._replace(keys={"invert": True}, reason=f"{guess.reason or 'the list'}; INVERTED, as {why}")


def _states(draft: Draft, readings: Readings) -> Iterator[Seen]:
    """The tags that are, or could be, a pump's status."""
    roles = {guess.seen.tag: guess.role for guess in draft.guesses}
    for tag, seen in draft.tags.items():
        fits = roles[tag] == "running" if tag in roles else not is_something_else(seen)
        if fits and seen.two_state and tag in readings:
            yield seen


def _match_statuses(draft: Draft, readings: Readings) -> None:
    """Give each pump the status that follows its own current, power, speed or flow, whatever that is called."""
    meters = [
        g for role in _SHOW_RUNNING for g in draft.guesses if g.role == role and g.pump and g.seen.tag in readings
    ]
    named = {guess.pump: guess for guess in draft.guesses if guess.role == "running"}
    matched: dict[str | None, Guess] = {}
    for pump, meter in {guess.pump: guess for guess in reversed(meters)}.items():
        measured = readings[meter.seen.tag]
        runs = cycles.running(measured)
        scores = {
            (seen.tag, invert): score
            for seen in _states(draft, readings)
            for time, value, _ in [readings[seen.tag]]
            for invert in (False, True)
            if (score := cycles.agreement(time, (value != 0) != invert, measured.time, runs)) is not None
        }
        own = named[pump].seen.tag if pump in named else ""
        if own and scores.get((own, False), 0.0 if own in readings else 1.0) > _ANOTHER_PUMP:
            matched[pump] = named[pump]
            continue
        taken = {guess.seen.tag for guess in matched.values()}
        good = [key for key, score in scores.items() if score >= _SAME_PUMP and key[0] not in taken]
        if good:
            tag, invert = max(good, key=lambda key: (key[0] == own, scores[key]))
            crossed = any(guess.seen.tag == tag and other != pump for other, guess in named.items())
            reason = f"the pump's {meter.role}, which it follows" + ", AGAINST ITS NAME: check both tags" * crossed
            guess = Guess(draft.tags[tag], "running", pump, "", reason, False)
            matched[pump] = _inverted(guess, "it is off while the pump runs") if invert else guess
    taken = {guess.seen.tag for guess in matched.values()}
    others = [g for g in draft.guesses if g.role != "running" or not (g.pump in matched or g.seen.tag in taken)]
    draft.guesses = [*reversed(matched.values()), *others]


def _find_statuses(draft: Draft, readings: Readings, level: Series) -> None:
    """By the level alone: a status that is the wrong way round, and the pumps whose tags' names say nothing."""
    for seen in list(_states(draft, readings)):
        time, value, _ = readings[seen.tag]
        on = value != 0
        statuses = [guess for guess in draft.guesses if guess.role == "running"]
        if own := next((guess for guess in statuses if guess.seen.tag == seen.tag), None):
            if not own.keys and cycles.draws_down(level, time, ~on):
                draft.guesses[draft.guesses.index(own)] = _inverted(own, "the level falls while it is off")
        elif cycles.draws_down(level, time, on):
            known = [(readings[g.seen.tag], bool(g.keys)) for g in statuses if g.seen.tag in readings]
            shares = (cycles.agreement(time, on, one.time, (one.value != 0) != invert) for one, invert in known)
            if all((share or 0) < _ANOTHER_PUMP for share in shares):  # else it only repeats them, as "any pump" does
                names = (f"P{number}" for number in count(1))
                pump = next(name for name in names if name not in {guess.pump for guess in statuses})
                reason = "the level, which falls while it is on. CHECK which pump it is"
                draft.guesses.append(Guess(seen, "running", pump, "", reason, False))


def _propose_levels(draft: Draft, level: Guess, series: Series, units: UnitSystem) -> None:
    written = find_unit(level.unit)
    unit = level.unit if written and written.dimension == "length" else "ft" if units == "us" else "m"
    line, found = conversion(level.unit, unit), cycles.set_points(series)
    if not (line and found):
        return
    stop, start = found.stop * line[0], found.start * line[0]
    digits = max(0, 2 - math.floor(math.log10(start - stop)))
    seen = {"wet_well.stop_level": f"{stop:.{digits}f} {unit}", "wet_well.start_level": f"{start:.{digits}f} {unit}"}
    metres = {key: parse_quantity(text, "length") for key, text in seen.items()}
    listed = {
        key: parse_quantity(str(fact.value), "length")
        for key, fact in draft.facts.items()
        if key in (*seen, "wet_well.high_level", "wet_well.overflow_level") and not fact.commented_out
    }
    lowest, highest = metres.values()
    apart = {
        key for key in seen if key in listed and abs(listed[key] - metres[key]) > _WORTH_A_REMARK * (highest - lowest)
    }
    disagrees = bool(apart) or any(height < highest for key, height in listed.items() if key not in seen)
    for key, text in seen.items():
        if key in apart:
            draft.facts[key] = draft.facts[key]._replace(remark=f"CHECK: the level turns at {text}. Another datum?")
        elif key not in listed:
            remark = f"GUESS: where the level turns in {found.cycles:,} cycles"
            remark += ", but the list disagrees" * disagrees
            remark += ". If you change the level's unit below, change it here too" * level.unit_guessed
            draft.facts[key] = Fact(text, remark, commented_out=disagrees)
