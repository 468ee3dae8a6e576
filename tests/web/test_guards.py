"""Foreign Host headers and cross-site requests. The names are only ever headers: each request goes to the test's own
console."""

import asyncio
import socket
import time

import httpx
import pytest
from starlette.responses import PlainTextResponse

from monitor.config.web import WebSettings
from monitor.web.guards import Guards
from tests.support.alarms import begins
from tests.web.rig import OPERATOR, USERS, console


def status(site, **headers):
    return site.http.get(site.url + "healthz", headers=headers).status_code


def test_a_foreign_host_is_refused(site):
    for host in ("localhost:8640", "127.0.0.1", "[::1]:9000", "LOCALHOST"):
        assert status(site, Host=host) == 200, host
    for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example", "x@localhost", "192.0.2.1", ""):
        assert status(site, Host=host) == 400, host
    assert "web.hosts" in site.http.get(site.url, headers={"Host": "other.example"}).text


@pytest.mark.parametrize(
    ("headers", "refusal"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
    ],
)
def test_another_site_cannot_acknowledge(site, headers, refusal):
    site.record(begins(time.time()))
    assert site.http.post("alarms/1/acknowledge", json={}, headers=headers).status_code == refusal
    assert site.alarms()[0].state == "unacknowledged"
    own = {"Origin": site.url.rstrip("/"), "Sec-Fetch-Site": "same-origin"}
    assert site.http.post("alarms/1/acknowledge", json={}, headers=own).status_code == 200


def test_another_site_may_link_to_it_but_not_read_or_frame_it(site):
    linked = site.http.get(site.url, headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"})
    assert linked.status_code == 200
    assert "frame-ancestors 'none'" in linked.headers["content-security-policy"]
    assert "default-src 'none'" in linked.headers["content-security-policy"]
    assert site.http.get("summary", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert "access-control-allow-origin" not in site.http.options("alarms/1/acknowledge").headers


def test_only_the_pages_own_files_are_served(site):
    script = site.http.get(site.url + "static/app.js")
    assert script.headers["content-type"].startswith("text/javascript")
    assert site.http.get(script.url, headers={"If-None-Match": script.headers["etag"]}).status_code == 304
    for path in ("static/%2e%2e/app.py", "static/..%2fapp.py", "static/"):
        assert site.http.get(site.url + path).status_code == 404


def test_behind_a_proxy_its_name_is_known_and_the_cookie_is_secure(tmp_path):
    web = {"users": USERS, "hosts": ["wetwell.example"], "proxies": ["127.0.0.1"]}
    with console(tmp_path, web) as site:

        def sign_in(**headers):
            body = {"name": OPERATOR[0], "password": OPERATOR[1]}
            return site.http.post("session", json=body, headers={"X-Forwarded-Proto": "https", **headers})

        assert "Secure" in sign_in(Host="wetwell.example").headers["set-cookie"]
        assert sign_in(Origin="https://wetwell.example").status_code == 200  # the proxy has rewritten Host
        assert sign_in(Host="wetwell.example", Origin="https://other.example").status_code == 403
        assert sign_in(Host="other.example").status_code == 400


def test_on_a_network_it_also_answers_to_bare_addresses_and_the_machines_name():
    guards = Guards(PlainTextResponse("ok"), WebSettings(listen="0.0.0.0:8640", users=USERS))

    async def answer(host):
        async with httpx.AsyncClient(transport=httpx.ASGITransport(guards)) as client:  # no socket is opened
            return (await client.get("http://localhost/", headers={"Host": host})).status_code

    hosts = ["192.0.2.1:8640", "[2001:db8::1]", socket.gethostname(), "other.example"]
    assert [asyncio.run(answer(host)) for host in hosts] == [200, 200, 200, 400]
