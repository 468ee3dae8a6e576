"""Writing and erasing points, and what each version's replies mean."""

from __future__ import annotations

import json
import logging
import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from monitor.collectors.influxdb.server import Server, ServerError, TimedOut, identifier, literal
from monitor.model.records import iso_time
from monitor.outputs.influxdb.protocol import line, milliseconds, series, tag_value

log = logging.getLogger(__name__)

_EXPIRED = re.compile(r"(beyond|outside)( of)?( the)? retention", re.IGNORECASE)
_BLAMES_POINTS = re.compile(r"partial write|unable to parse|pars(e|ing) (error|failed)|type conflict", re.IGNORECASE)
_CONFLICT = re.compile(r'input field \\?"(\w+)\\?" on measurement \\?"(\w+)')
_CONFLICT_3 = re.compile(r"invalid column type for column '(\w+)'")
_DROPPED = re.compile(r"dropped=(\d+)")
_MOST_LINES, _FEWEST_LINES = 5000, 50  # in one request


class Writer:
    """A ServerError from here means: keep the data, and try again later."""

    def __init__(self, server: Server, instance: str, set_aside: Callable[[list[str], str], None]) -> None:
        self._server, self._settings, self._instance, self._set_aside = server, server.settings, instance, set_aside
        self.written = 0  # lines that the server took in a request that it accepted whole
        self._size = _MOST_LINES
        self._has_own_route = True  # the hosted editions of InfluxDB 3 have not

    def write(self, lines: list[str]) -> None:
        """Afterwards each line is either on the server or set aside."""
        while lines:
            piece, lines = lines[: self._size], lines[self._size :]
            self._write_piece(piece)

    def _write_piece(self, lines: list[str]) -> None:
        """Requests shrink until they fit a slow link, which could otherwise never take the first of a backlog."""
        began = time.monotonic()
        try:
            self._post(lines)
        except TimedOut:
            self._size = max(_FEWEST_LINES, len(lines) // 4)
            raise
        except ServerError as error:
            if not self._blames_points(error):
                raise
            if refusal := self._in_detail(lines, error):
                self._sift(lines, refusal)
        else:
            self.written += len(lines)
            if len(lines) == self._size and time.monotonic() - began < self._settings.timeout / 4:
                self._size = min(_MOST_LINES, 2 * self._size)

    def erase(self, measurement: str, tags: Mapping[str, str], start: float, end: float) -> bool:
        """Delete the points from `start` to `end`, both included. False if this server cannot, or will not let us."""
        if self._settings.version == 3:
            return False
        first, last = milliseconds(start), milliseconds(end)
        try:
            if self._settings.version == 1:
                same = "".join(f" AND {identifier(tag)} = {literal(tag_value(value))}" for tag, value in tags.items())
                statement = f"DELETE FROM {identifier(measurement)} WHERE time >= {first}ms AND time <= {last}ms{same}"
                return not self._server.query(statement, self._settings.destination)  # VictoriaMetrics feigns a table
            terms = {"_measurement": measurement, **tags}.items()
            predicate = " AND ".join(f"{tag}={identifier(tag_value(value))}" for tag, value in terms)
            body = {"start": iso_time(first / 1000), "stop": iso_time(last / 1000), "predicate": predicate}
            self._server.request("POST", "/api/v2/delete", self._bucket(), body)
        except ServerError as error:
            if error.status in (0, 429, 502, 503, 504):
                raise
            log.debug("Cannot delete: %s", error)
            return False
        return True

    def _bucket(self) -> dict[str, str | None]:
        return {"bucket": self._settings.destination, "org": self._settings.org}

    def _post(self, lines: list[str]) -> None:
        body, database = "\n".join(lines), self._settings.destination
        if self._settings.version > 1:
            self._server.request("POST", "/api/v2/write", {**self._bucket(), "precision": "ms"}, body)
            return
        parameters = {"db": database, "rp": self._settings.retention_policy, "precision": "ms"}
        try:
            self._server.request("POST", "/write", parameters, body)
        except ServerError as error:
            if error.status != 404 or "database not found" not in error.body:
                raise
            try:
                self._server.query(f"CREATE DATABASE {identifier(database)}", database)
            except ServerError:
                raise ServerError(f"{error}; this user may not create it", error.status) from None
            log.info("Created the InfluxDB database %s", database)
            self._server.request("POST", "/write", parameters, body)

    def _blames_points(self, error: ServerError) -> bool:
        if error.status == 500:  # as an early 2.x answers for expired points
            return bool(_EXPIRED.search(error.body))
        if error.status not in (400, 413, 422):
            return False
        names_points = _BLAMES_POINTS.search(error.body) or _EXPIRED.search(error.body)
        if not names_points or (self._settings.version == 3 and error.status == 422):
            # A wrong org, a proxy or a limit on databases would have all data set aside. A sound point tells.
            self._post([line(series("monitor", instance=self._instance), {"probe": 1}, time.time())])
        return True

    def _in_detail(self, lines: list[str], error: ServerError) -> ServerError | None:
        """From 3.4 on, only InfluxDB 3's own route names the lines that it refuses. None if that takes them all."""
        if self._settings.version != 3 or error.status == 413 or _named_lines(error.body) or not self._has_own_route:
            return error
        parameters = {"db": self._settings.destination, "precision": "millisecond"}
        try:
            self._server.request("POST", "/api/v3/write_lp", parameters, "\n".join(lines))
        except ServerError as detailed:
            self._has_own_route = detailed.status not in (404, 405)
            return detailed if _named_lines(detailed.body) else error
        return None

    def _sift(self, lines: list[str], error: ServerError) -> None:
        """Set the bad lines aside and write the rest again, which is harmless where the server kept them.

        Halving finds any bad line. What the reply says spares thousands of requests when most of them are bad.
        """
        dropped = int(match[1]) if (match := _DROPPED.search(error.body)) else 0
        named = {number - 1: why for number, why in _named_lines(error.body) if 0 < number <= len(lines)}
        if conflict := _CONFLICT.search(error.body):  # it holds for one shard's time only, so maybe not for all
            if self._without_field(lines, conflict[2], conflict[1], max(dropped, len(lines) == 1), error):
                return
        elif columns := [(place, found[1]) for place, why in named.items() if (found := _CONFLICT_3.search(why))]:
            place, field = columns[0]
            if self._without_field(lines, lines[place].partition(",")[0], field, len(lines), error):
                return
        else:
            column = _CONFLICT_3.search(error.body)
            holders = _holders(lines, column[1]) if column else set()
            if column and len(holders) == 1 and self._without_field(lines, holders.pop(), column[1], len(lines), error):
                return
        if len(lines) == 1 or dropped >= len(lines):
            self._set_aside(lines, str(error))
            return
        if named:
            self._set_aside([lines[place] for place in sorted(named)], str(error))
        by_time = bool(_EXPIRED.search(error.body))  # either way, the bad ones come to lie together
        rest = [text for place, text in enumerate(lines) if place not in named]
        rest.sort(key=lambda text: int(text.rpartition(" ")[2]) if by_time else text.partition(",")[0])
        self.write(rest[: len(rest) // 2])
        self.write(rest[len(rest) // 2 :])

    def _without_field(self, lines: list[str], measurement: str, field: str, most: int, error: ServerError) -> bool:
        """Set aside only the field whose type is taken, as its line holds other instruments' readings too."""
        kept, refused = [], []
        for text in lines:
            beginning, cells, stamp = text.rsplit(" ", 2)
            numeric = beginning.startswith(f"{measurement},") and not re.search(r'="', text)
            bad = [cell for cell in cells.split(",") if cell.startswith(f"{field}=")] if numeric else []
            refused += [f"{beginning} {cell} {stamp}" for cell in bad]
            if rest := ",".join(cell for cell in cells.split(",") if cell not in bad):
                kept.append(f"{beginning} {rest} {stamp}")
        if not refused or len(refused) > most:
            return False
        self._set_aside(refused, str(error))
        self.write(kept)
        return True


def _holders(lines: list[str], field: str) -> set[str]:
    """The measurements that have a field of this name in these lines."""
    return {text.partition(",")[0] for text in lines if f" {field}=" in text or f",{field}=" in text}


def _named_lines(body: str) -> list[tuple[int, str]]:
    """The numbers of the lines that InfluxDB 3 names, each with its fault."""
    with suppress(ValueError, TypeError, KeyError):
        data = json.loads(body)["data"]
        items = data if isinstance(data, list) else [data]
        return [(int(item["line_number"]), str(item["error_message"])) for item in items]
    return []
