"""TLS, failing to start, /healthz, /metrics and /openapi.json."""

import json
import re
import shlex
import socket
import ssl
import subprocess
import threading
import time
from datetime import datetime
from pathlib import Path

import httpx
import pytest
import trustme
from prometheus_client.parser import text_string_to_metric_families

from monitor.collectors.base import Health
from monitor.config import load
from monitor.model.records import iso_time
from monitor.store.runtime import STORING
from monitor.web import Console
from monitor.web.api import ENDPOINTS
from monitor.web.passwords import hash_password
from tests.support.alarms import Site, begins
from tests.support.findings import findings_at
from tests.support.peers import free_port, listening, program, wait_for
from tests.web.rig import OPERATOR, STATION, USERS, console, get, post, read, store_hours, store_status

DOCS = Path(__file__).parents[2] / "docs"


def test_tls_directly(tmp_path):
    authority, trust = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.configure_trust(trust)
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    issued.private_key_pem.write_to_path(tmp_path / "key.pem")
    with console(tmp_path, {"users": USERS, "tls": {"certificate": "cert.pem", "key": "key.pem"}}, trust) as site:
        reply = site.http.post("session", json={"name": OPERATOR[0], "password": OPERATOR[1]})
        assert reply.url.scheme == "https" and "Secure" in reply.headers["set-cookie"]
        assert get(site, "summary")["stations"] == 1
        with pytest.raises(httpx.TransportError):
            site.http.get(site.url.replace("https", "http"))


@pytest.mark.parametrize(("content", "words"), [(None, "cannot read"), ("no certificate", "Give a PEM certificate")])
def test_a_bad_certificate_is_a_fault_and_never_plain_http(tmp_path, content, words):
    if content:
        (tmp_path / "cert.pem").write_text(content)
    port = free_port()
    web = {"listen": f"127.0.0.1:{port}", "tls": {"certificate": "cert.pem"}}
    with Site(tmp_path, web=web) as site, site.running(Console):
        assert words in wait_for(site.runtime.faults)["console"]
        assert not listening(port)


def test_a_taken_port_is_a_fault_until_it_is_free(tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.web.server._RETRY_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with Site(tmp_path, web={"listen": f"127.0.0.1:{port}"}) as site, site.running(Console):
            assert "already in use" in wait_for(site.runtime.faults)["console"]
            other.close()
            wait_for(lambda: not site.runtime.faults() and listening(port))


def test_healthz_says_degraded_and_nothing_more(guarded):
    assert get(guarded, guarded.url + "healthz") == {"status": "ok"}
    guarded.runtime.fault("influxdb", "It is away.")
    assert get(guarded, guarded.url + "healthz") == {"status": "degraded"}
    guarded.runtime.fault(STORING, "The disk of /srv is full.")
    failing = guarded.http.get(guarded.url + "healthz")
    assert failing.status_code == 503 and "/srv" not in failing.text


def test_switched_off_it_does_not_listen(tmp_path):
    with Site(tmp_path, web={"enabled": False, "listen": "127.0.0.1:0"}) as site:
        Console(site.config, site.store, site.runtime).run(threading.Event())  # serving, it would never return


def test_metrics_parse_whatever_a_station_is_called_and_are_documented(tmp_path):
    name = 'elm "\\ {x}'
    with console(tmp_path, stations=[{**STATION, "id": name}]) as site:
        site.runtime.health = {"plc": Health("plc", True, readings=40, polls=8, missed_polls=1)}
        site.record(begins(time.time(), station=name))
        read(site, name, ago=5000, LIT=1.5)
        site.runtime.analyzed(name, time.time() - 5150)
        text = site.http.get(site.url + "metrics").text
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    values = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
    assert values["wetwell_station_stale", name] == 1
    assert values["wetwell_connection_missed_polls_total", "plc"] == 1
    assert values["wetwell_station_analysis_lag_seconds", name] == pytest.approx(150, abs=20)
    assert values["wetwell_alarms", "high", "unacknowledged"] == 1
    documented = set(re.findall(r"wetwell_\w+", (DOCS / "api.md").read_text()))
    assert set(re.findall(r"# TYPE (wetwell_\w+)", text)) == documented


_TYPES = {"null": type(None), "boolean": bool, "integer": int, "number": int | float, "string": str, "array": list}


def misfits(value, schema, named, place="reply"):
    """Where a value departs from a schema. A key that the schema leaves out counts too."""
    if "$ref" in schema:
        return misfits(value, named[schema["$ref"].rpartition("/")[2]], named, place)
    if "anyOf" in schema:
        return min((misfits(value, each, named, place) for each in schema["anyOf"]), key=len)
    if "enum" in schema:
        return [] if value in schema["enum"] else [place]
    if not isinstance(value, _TYPES.get(schema["type"], dict)):
        return [place]
    if schema.get("format") == "date-time":
        return [] if datetime.fromisoformat(value).tzinfo else [place]
    parts = []
    if isinstance(value, list):
        parts = [(item, schema["items"], "item") for item in value]
    elif isinstance(value, dict):
        keys = schema.get("properties") or dict.fromkeys(value, schema["additionalProperties"])
        if set(keys) != set(value):
            return [f"{place}: {set(keys) ^ set(value)}"]
        parts = [(value[key], keys[key], key) for key in keys]
    return [found for item, own, key in parts for found in misfits(item, own, named, f"{place}.{key}")]


def test_every_reply_is_as_openapi_describes_it(guarded):
    site, now = guarded, time.time()
    site.http.auth = OPERATOR
    site.runtime.health = {"plc": Health("plc", last_error="It did not answer.")}
    store_hours(site, now - now % 900 - 6 * 86400, 6 * 24)
    store_status(site)
    read(site, ago=1, LIT=5.0, RUN1=1, RUN2=0)
    site.record(begins(now), begins(now, pump="P2"))
    post(site, "stations/elm/notes", text="A mistake")
    site.store.findings.save("elm", findings_at(now - 7200, hours=1))
    bodies = {
        "sign_in": {"name": OPERATOR[0], "password": OPERATOR[1]},
        "add_note": {"kind": "repair", "pump": "P1", "text": "New impeller", "time": iso_time(now - 86400)},
        "withdraw_note": {"note": 1},
        "remark_on_spill": {"cause": "Rain"},
        "shelve": {"hours": 1},
        "acknowledge_many": {"alarms": [2]},
        "remove_from_service": {"station": "elm", "kind": "off_bep"},
        "release": {"station": "elm", "kind": "off_bep"},
    }
    description = get(site, site.url + "openapi.json")
    operations = [(verb, path, each) for path, verbs in description["paths"].items() for verb, each in verbs.items()]
    assert len({each["operationId"] for _, _, each in operations}) == len(ENDPOINTS)
    for verb, path, operation in sorted(operations, key=lambda each: each[0] == "get"):  # changes first
        query = {"start": iso_time(now - 7 * 86400)} if operation["operationId"] == "get_pump" else {}
        url = site.url + path[1:].format(station="elm", pump="P1", alarm=1, spill=1, period="today", table="pumps")
        reply = site.http.request(verb, url, params=query, json=bodies.get(operation["operationId"]))
        ((kind, content),) = operation["responses"]["200"]["content"].items()
        assert (reply.status_code, reply.headers["content-type"].partition(";")[0]) == (200, kind), path
        if content:
            assert not misfits(reply.json(), content["schema"], description["components"]["schemas"]), path


def test_the_manual_lists_every_route():
    listed = re.findall(r"`(GET|POST|DELETE) ([^\s`]+)`", (DOCS / "api.md").read_text())
    assert set(listed) == {(each.method, each.path) for each in ENDPOINTS}


def test_the_manuals_requests_run(site):
    program("curl")
    site.record(begins(time.time()))
    examples = re.findall(r"^curl .*", (DOCS / "api.md").read_text(), re.MULTILINE)
    for example in examples:
        words = shlex.split(example.replace("http://127.0.0.1:8640/", site.url))
        subprocess.run([*words, "--fail", "--noproxy", "*"], check=True, capture_output=True)
    assert len(examples) == 3 and site.alarms()[0].state == "acknowledged"


def test_the_manuals_settings_load(tmp_path, monkeypatch):
    monkeypatch.setenv("DUTY_HASH", hash_password("a password"))
    monkeypatch.setenv("WALL_PASSWORD", "another password")
    examples = re.findall(r"```yaml\n(.*?)```", (DOCS / "console.md").read_text(), re.DOTALL)
    proxies = re.search(r"`(proxies: .*?)`", (DOCS / "console.md").read_text())[1]
    examples.append(re.sub(r"  (listen|tls):.*\n", "", examples[0]) + f"  {proxies}\n")  # behind a proxy
    for example in examples:
        (tmp_path / "station.yaml").write_text(f"{example}stations: [{json.dumps(STATION)}]")
        assert load(tmp_path / "station.yaml").web.users[0].role == "operator"
    assert len(examples) == 2
