"""Finds the stations in the names of a fleet's tags, such as LS07.P1.RUN, "Mill Run Level" or LEVEL_NORTH."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from os.path import commonprefix

from monitor.collectors.vocabulary import word_set
from monitor.commissioning.draft import Seen, tokens, words_of
from monitor.commissioning.guess import PUMP_NUMBER, SIGNAL_WORDS, guess_role, pump_in

# Beside a signal's own words, but no part of a station's name
_FILLERS = word_set(
    "wet well wetwell ww water sump common header force main fm motor station total primary secondary backup bubbler "
    "ultrasonic radar transmitter sensor pv value val cv scaled raw ai di duty standby lead lag"
)
_INSTRUMENTS = word_set("lit lt pit pt fit tit tt lsh lshh lah lahh")  # their loop's number follows them
_SEPARATORS = " _-./\\:[]()"
_FOLDER = re.compile(r".*[/\\.\]:]")
_SURE_FLEET = 3  # so many places with a level or a status are stations, even beside a level that names none

Key = tuple[str, ...]


def split_by_place(tags: Sequence[Seen], known: Mapping[str, str]) -> tuple[dict[str, list[Seen]], list[Seen]]:
    """Each station's tags by its id, and the tags that name none. `known` gives listed stations' ids by any name."""
    places = {tuple(words_of(name)): station for name, station in known.items()}
    found, rest = _assign(tags, {key: station for key, station in places.items() if _is_telling(key)})
    further, unplaced = _assign(rest, _find_places(rest))
    stations = [station for station, own in further.items() if _has_main_signal(own)]
    if len(found) + len(stations) < (_SURE_FLEET if _has_main_signal(unplaced) else 2):
        return found, rest
    for station, own in further.items():
        if station in stations or any((guess := guess_role(seen, "si")) and guess.pump for seen in own):
            found.setdefault(known_as(station, known) or station, []).extend(own)
        else:
            unplaced += [seen._replace(label=None) for seen in own]
    return found, unplaced


def known_as(name: str, known: Mapping[str, str]) -> str | None:
    """The id of the station that `name` stands for: LS-7 is ls07, and so is 7 if no other station has that number."""
    words = words_of(name)
    if same := [station for other, station in known.items() if "".join(words_of(other)) == "".join(words)]:
        return same[0]
    if words and words[-1].isdecimal():
        ends = ((words_of(other), station) for other, station in known.items())
        alike = {station for other, station in ends if other[-1:] == words[-1:] and 1 in (len(other), len(words))}
        return alike.pop() if len(alike) == 1 else None
    return None


def slug(name: str) -> str:
    return re.sub(r"[\W_]+", "-", name).strip("-").lower()


def _is_telling(key: Key) -> bool:
    """A bare number or letter in a tag may as well be a pump's."""
    return any(len(word) > 1 and not word.isdecimal() for word in key) or len(key) > 1


def _has_main_signal(tags: Iterable[Seen]) -> bool:
    """A level, or a numbered pump. A place with an unnumbered pump may be that pump, as in "Pump flow 2.1"."""
    guesses = (guess for seen in tags if (guess := guess_role(seen, "si")))
    return any(guess.role == "level" or pump_in(guess.seen.label or guess.seen.tag) for guess in guesses)


def _find_places(tags: Sequence[Seen]) -> dict[Key, str]:
    """Ids by the words of their names. A name that only continues another is a part of that station."""
    names = {tuple(words_of(name)): name for seen in tags if (name := _place_in(seen.tag))}
    of_pumps = {tuple(words_of(name)) for seen in tags if (name := _before_pump(seen.tag))}
    shortened = {key[:size] for key in of_pumps for size in range(1, len(key))} - of_pumps  # "Mill" of "Mill Run"
    names = {key: name for key, name in names.items() if _is_telling(key) and key not in shortened}
    names = {
        key: name
        for key, name in names.items()
        if key in of_pumps or not any(key[:size] in names and not key[size].isdecimal() for size in range(1, len(key)))
    }
    shared = commonprefix(list(names.values()))  # noqa: RUF071 - these are tags, not paths
    folder = _FOLDER.match(shared) if len(names) > 1 else None
    return {key: slug(name[folder.end() if folder else 0 :]) or slug(name) for key, name in names.items()}


def _before_pump(tag: str) -> str:
    pumps = list(PUMP_NUMBER.finditer(tag))
    return tag[: pumps[-1].start()].strip(_SEPARATORS) if pumps else ""


def _place_in(tag: str) -> str:
    """What stands before the words for the signal, or else after them."""
    parts = tokens(tag)
    words = [part[0].lower() for part in parts]
    if (before := _before_pump(tag)) and not set(words_of(before)) <= SIGNAL_WORDS | _FILLERS:
        return before
    pumps = [match.span() for match in PUMP_NUMBER.finditer(tag)]
    of_signal = [
        word in SIGNAL_WORDS
        or any(start <= part.start() < end for start, end in pumps)
        or (word.isdecimal() and place > 0 and words[place - 1] in _INSTRUMENTS)
        for place, (word, part) in enumerate(zip(words, parts, strict=True))
    ]
    if not any(of_signal):
        return ""
    last = first = max(place for place, flag in enumerate(of_signal) if flag)
    while first and (of_signal[first - 1] or words[first - 1] in _FILLERS):
        first -= 1
    if first:
        return tag[: parts[first].start()].strip(_SEPARATORS)
    return "" if set(words[last + 1 :]) <= _FILLERS else tag[parts[last].end() :].strip(_SEPARATORS)


def _assign(tags: Sequence[Seen], places: Mapping[Key, str]) -> tuple[dict[str, list[Seen]], list[Seen]]:
    """To the longest name that a tag holds, and of those to the earliest."""
    found: dict[str, list[Seen]] = {}
    rest = []
    sizes = sorted({len(key) for key in places}, reverse=True)
    for seen in tags:
        parts, words = tokens(seen.tag), words_of(seen.tag)
        spans = ((start, start + size) for size in sizes for start in range(len(words) - size + 1))
        if span := next(((start, end) for start, end in spans if tuple(words[start:end]) in places), None):
            after = seen.tag[parts[span[1] - 1].end() :]
            label = after if set(words[span[1] :]) - _FILLERS else seen.tag[: parts[span[0]].start()] + after
            found.setdefault(places[tuple(words[span[0] : span[1]])], []).append(
                seen._replace(label=label.strip(_SEPARATORS))
            )
        else:
            rest.append(seen)
    return found, rest
