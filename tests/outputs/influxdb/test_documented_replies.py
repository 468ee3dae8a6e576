"""InfluxDB 2 and 3, played by a stand-in that answers as their manuals and users' reports say. Neither was run."""

import json
import ssl
import time
from email.utils import formatdate

import pytest
import trustme

from monitor.collectors.influxdb.server import Server, ServerError, TimedOut
from monitor.config.influxdb import InfluxSettings
from monitor.model import backoff
from monitor.model.readings import Reading
from monitor.model.results import Run, Update
from monitor.outputs.influxdb import InfluxOutput, output
from monitor.outputs.influxdb.writer import Writer
from monitor.store import alarms, results
from tests.support.alarms import Site, begins
from tests.support.influx import forward, rejected
from tests.support.peers import wait_for
from tests.support.recipients import Webhook

LINES = [f"station,station=elm level_m={n},temperature_c=9 {1000 + n}" for n in range(400)]


class StandIn(Webhook):
    """Refuses the lines that `is_bad`, with `refusal(their places)`, and keeps the rest only if `partial`."""

    def __init__(self, is_bad=lambda line: False, refusal=None, partial=False):
        self.kept = set()

        def answer(request):
            lines = request.body.split("\n") if request.path == "/api/v2/write" else []
            bad = [place for place, line in enumerate(lines) if is_bad(line)]
            if partial or not bad:
                self.kept.update(line for line in lines if not is_bad(line))
            if not bad:
                return 204
            status, body = refusal(bad)
            return status, json.dumps(body), {"Content-Type": "application/json"}

        super().__init__(answer)


def settings(server, version=2, **keys):
    return {"url": server.address, "version": version, "bucket": "plant", "org": "city", "token": "hunter2", **keys}


def writer(server, aside, **keys):
    return Writer(Server(InfluxSettings(**settings(server, **keys))), "x", lambda lines, _: aside.extend(lines))


def partial_write(status, code, why):
    return lambda bad: (status, {"code": code, "message": f"partial write: {why} dropped={len(bad)}"})


def listed(why):
    def refusal(bad):
        data = [{"line_number": place + 1, "error_message": why} for place in bad[:100]]
        return 400, {"error": "partial write of line protocol occurred", "data": data}

    return refusal


def first_only(why):
    return lambda bad: (400, {"error": "parsing failed", "data": {"line_number": bad[0] + 1, "error_message": why}})


REFUSALS = {
    "2, past retention": (partial_write(422, "unprocessable entity", "points beyond retention policy"), True),
    "early 2, past retention": (partial_write(500, "internal error", "points beyond retention policy"), True),
    "2, malformed": (lambda bad: (400, {"code": "invalid", "message": "unable to parse 'x': bad timestamp"}), False),
    "3, the rest kept": (listed("invalid timestamp"), True),
    "3, nothing kept": (first_only("invalid timestamp"), False),
    "words that we do not know": (lambda bad: (400, {"message": "no"}), False),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_only_the_bad_lines_are_set_aside(name):
    bad, aside = {*LINES[:3], LINES[170], LINES[-1]}, []
    with StandIn(bad.__contains__, *REFUSALS[name]) as server:
        writer(server, aside).write(LINES)
    assert (sorted(aside), server.kept & set(LINES)) == (sorted(bad), set(LINES) - bad)


def test_hundreds_of_bad_lines_named_one_at_a_time_are_all_found():
    aside = []
    with StandIn(LINES[1:].__contains__, first_only("invalid timestamp")) as server:
        writer(server, aside, version=3).write(LINES)
    assert (sorted(aside), server.kept) == (sorted(LINES[1:]), {LINES[0]})


@pytest.mark.parametrize(
    ("refusal", "partial"),
    [
        (
            partial_write(422, "", 'field type conflict: input field "level_m" on measurement "station" is type float'),
            1,
        ),
        (listed("invalid column type for column 'level_m', expected iox::column_type::field::string"), 1),
        (first_only("invalid column type for column 'level_m', expected iox::column_type::field::string"), 0),
    ],
)
def test_a_type_conflict_costs_one_field_and_one_more_request(refusal, partial):
    aside = []
    with StandIn(lambda line: "level_m" in line, refusal, partial) as server:
        writer(server, aside).write(LINES)
    assert server.kept == {f"station,station=elm temperature_c=9 {1000 + n}" for n in range(400)}
    assert (aside, len(server.requests)) == ([line.replace(",temperature_c=9", "") for line in LINES], 2)


CONFLICT = "invalid column type for column 'level_m', expected iox::column_type::field::string"


@pytest.mark.parametrize(("message", "own_route"), [("parsing for line protocol failed", True), (CONFLICT, False)])
def test_from_3_4_a_refusal_names_no_line_and_a_type_conflict_still_costs_one_field(message, own_route):
    def answer(request):
        lines = request.body.split("\n")
        bad = [place for place, line in enumerate(lines) if "level_m" in line]
        if request.path == "/api/v3/write_lp":
            assert request.query == {"db": "plant", "precision": "millisecond"}
            return (400, json.dumps(listed(CONFLICT)(bad)[1]), {}) if own_route else 404
        return (400, json.dumps({"code": "invalid", "message": f"write buffer error: {message}"}), {}) if bad else 204

    aside = []
    with Webhook(answer) as server:
        writer(server, aside, version=3).write(LINES)
    assert server.requests[-1].body.split("\n") == [
        f"station,station=elm temperature_c=9 {1000 + n}" for n in range(400)
    ]
    assert (aside, len(server.requests)) == ([line.replace(",temperature_c=9", "") for line in LINES], 4)


def test_on_version_2_a_withdrawn_alarm_is_deleted_by_the_tags_that_it_has(tmp_path):
    with StandIn() as server, Site(tmp_path, influxdb=settings(server)) as site:
        site.record(begins(1000.0, "high_level", pump=None))
        site.do(alarms.reconcile, "elm", [], 0.0, site.router, 2000.0, False)
        forward(site)
    [deletion] = [json.loads(r.body) for r in server.requests if r.path == "/api/v2/delete"]
    assert deletion["predicate"] == '_measurement="alarm" AND station="elm" AND kind="high_level"'


def test_a_request_that_is_too_large_is_split():
    aside = []
    with Webhook(lambda request: 413 if len(request.body) > 8000 else 204) as server:
        writer(server, aside).write(LINES)
    assert {line for r in server.requests if r.status == 204 for line in r.body.split("\n")} >= set(LINES)
    assert aside == []


def test_requests_shrink_until_a_slow_link_carries_them():
    with Webhook(lambda request: 500 if len(request.body) > 8000 and server.closing.wait() else 204) as server:
        slow = writer(server, [], timeout="0.3 s")
        with pytest.raises(TimedOut, match="did not answer in time"):
            slow.write(LINES)
        server.answer = lambda _: 204
        slow._server = Server(InfluxSettings(**settings(server)))  # a loaded machine must not time this part out
        slow.write(LINES)
        assert server.requests[0].body.split("\n") == LINES[:100]
        assert [line for request in server.requests for line in request.body.split("\n")] == LINES


@pytest.mark.parametrize(
    "reply",
    [
        (401, '{"code":"unauthorized","message":"token hunter2 is not valid"}', {}),
        (403, '{"code":"forbidden","message":"insufficient permissions"}', {}),
        (404, '{"code":"not found","message":"bucket \\"plant\\" not found"}', {}),
        (429, "", {}),
        (500, '{"code":"internal error","message":"timeout"}', {}),
        (503, "<html>Service unavailable</html>", {}),
        (400, '{"code":"invalid","message":"Please provide either orgID or org"}', {}),
        (422, '{"error":"Adding a new database would exceed limit of 5 databases"}', {}),
        (302, "", {"Location": "/sign-in"}),
        (200, "<!doctype html><title>Sign in</title>", {}),
    ],
    ids=lambda reply: str(reply[0]),
)
def test_trouble_that_is_not_the_points_fault_keeps_them_until_it_ends(tmp_path, monkeypatch, caplog, reply):
    monkeypatch.setattr(backoff, "LONGEST_WAIT_S", 0.02)
    with StandIn() as server, Site(tmp_path, influxdb=settings(server)) as site:
        sound, server.answer = server.answer, lambda _: reply
        site.store.readings.write([Reading("elm", "LIT", 1000.0, 10.0)])
        with site.running(InfluxOutput):
            wait_for(lambda: site.runtime.counters().get("influxdb_failures", 0) > 1)
            assert server.address in site.runtime.faults()["influxdb"]
            server.answer = sound
            wait_for(lambda: site.runtime.is_recovered("influxdb"))
        assert "station,station=elm level_m=3.048 1000000" in server.kept
        assert rejected(site) == []
    assert "hunter2" not in caplog.text and caplog.text.count("will be sent later") == 1


@pytest.mark.parametrize("header", ["600", "date", "soon", "9" * 400])
def test_retry_after_is_honoured(tmp_path, header):
    class Stop:
        waits = ()

        def is_set(self):
            return bool(self.waits)

        def wait(self, seconds):
            self.waits = [seconds]

    stop, given = Stop(), formatdate(time.time() + 600, usegmt=True) if header == "date" else header
    with Webhook(lambda _: (429, "", {"Retry-After": given})) as server, Site(tmp_path, influxdb=settings(server)) as s:
        InfluxOutput(s.config, s.store, s.runtime).run(stop)
    assert stop.waits == [pytest.approx({"600": 600, "date": 600, "soon": 1}.get(header, 3600), abs=60)]


@pytest.mark.parametrize("version", [2, 3])
def test_the_requests_of_each_version_and_how_it_withdraws(tmp_path, version):
    with StandIn() as server, Site(tmp_path, influxdb=settings(server, version)) as site:
        site.store.results.save("elm", Update([Run(pump="P1", start=1000.0, end=1200.0)]))
        forward(site)
        site.do(results.withdraw, "elm", 0, ())
        forward(site)
    first = server.requests[0]
    assert (first.path, first.query) == ("/api/v2/write", {"bucket": "plant", "org": "city", "precision": "ms"})
    assert first.headers["Authorization"] == "Token hunter2"
    assert "run,pump=P1,station=elm withdrawn=1 1000000" in server.kept
    moment = "1970-01-01T00:16:40Z"
    deletion = {"start": moment, "stop": moment, "predicate": '_measurement="run" AND station="elm"'}
    assert [json.loads(r.body) for r in server.requests if r.path == "/api/v2/delete"] == [deletion] * (version == 2)


def test_the_file_of_rejected_points_does_not_grow_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_REJECTED_BYTES", 100)
    refusal, _ = REFUSALS["2, past retention"]
    with StandIn(lambda line: "level_m" in line, refusal) as server, Site(tmp_path, influxdb=settings(server)) as site:
        for at in range(5):
            site.store.readings.write([Reading("elm", "LIT", at, 10.0)])
            forward(site)
        assert site.runtime.counters()["influxdb_points_rejected"] == 5
    assert [file.read_text().count("level_m") for file in site.config.data_dir.glob("influxdb-rejected*")] == [1, 1]


def test_tls_with_a_private_authority(tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with Webhook(lambda _: 204, tls=context) as server:
        with pytest.raises(ServerError, match="ca_file"):
            writer(server, []).write(LINES)
        with Site(tmp_path, influxdb=settings(server, ca_file="ca.pem")) as site:
            forward(site)
    assert server.requests[0].body.startswith("monitor,")
