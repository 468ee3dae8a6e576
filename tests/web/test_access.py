"""Credentials, roles and the brake on guessing."""

import asyncio
import logging
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from monitor.config.web import WebSettings
from monitor.model.errors import InputError
from monitor.web import access, sessions
from monitor.web.access import Access, Brake, Identity
from monitor.web.api import ENDPOINTS
from monitor.web.errors import Refusal
from tests.support.alarms import Site, begins
from tests.support.findings import findings_at
from tests.support.peers import free_port, wetwell
from tests.web.rig import OPERATOR, USERS, VIEWER, console, get, post


@pytest.fixture
def quick_hash(monkeypatch):
    """For tests that give many passwords. Those of USERS are plain, so the hash only costs time."""
    monkeypatch.setattr("monitor.web.passwords._key", lambda password, salt: b"")


def request(site, endpoint, **options):
    path = endpoint.path.format(station="elm", pump="P1", alarm=1, spill=1, period="today", table="pumps")
    return site.http.request(endpoint.method, site.url + path[1:], **options)


def test_it_keeps_to_loopback_unless_told():
    assert WebSettings().url == "http://127.0.0.1:8640/"


@pytest.mark.parametrize(
    "web",
    [
        {"listen": "0.0.0.0:8640"},
        {"listen": "[::]:8640"},
        {"listen": "scada.example:8640"},
        {"hosts": ["wetwell.example"]},
        {"proxies": ["127.0.0.1"]},
    ],
)
def test_a_station_file_that_opens_it_to_others_needs_credentials(tmp_path, web):
    with pytest.raises(InputError, match="needs credentials"):
        Site(tmp_path, web=web)
    with Site(tmp_path, web={**web, "users": USERS}) as site:
        assert len(site.config.web.users) == 2


def test_without_credentials_only_the_pulse_and_signing_in_answer(guarded):
    answered = {each.path for each in ENDPOINTS if request(guarded, each).status_code != 401}
    assert answered == {"/healthz", "/api/v1/session"}
    assert get(guarded, "session") == {"sign_in_required": True, "user": None, "display": None}
    for header in ("Basic !!!", "Basic /w==", "Bearer x", "Basic"):
        assert guarded.http.get("summary", headers={"Authorization": header}).status_code == 401


def test_a_viewer_reads_everything_and_changes_nothing(guarded):
    guarded.store.findings.save("elm", findings_at(time.time() - 86400))
    guarded.record(begins(time.time()))
    for endpoint in ENDPOINTS:
        if endpoint.path != "/api/v1/session":
            status = request(guarded, endpoint, auth=VIEWER).status_code
            assert status == (200 if endpoint.method == "GET" else 403), endpoint.path
    assert guarded.alarms()[0].state == "unacknowledged"


def test_a_session_lives_in_a_strict_cookie_until_signing_out(guarded):
    reply = guarded.http.post("session", json={"name": OPERATOR[0], "password": OPERATOR[1]})
    cookie = reply.headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=strict" in cookie
    assert get(guarded, "session")["user"] == {"name": "olive", "role": "operator"}
    guarded.http.delete("session")
    assert guarded.http.get("summary", headers={"Cookie": cookie.partition(";")[0]}).status_code == 401


def test_a_session_ends_when_idle_and_when_old():
    clock = [0.0]
    gate = Access(WebSettings(users=USERS), lambda: clock[0])
    idle, busy = (gate.begin(Identity("vic", "viewer")) for _ in range(2))
    for clock[0] in range(0, sessions.SESSION_LIFE_S, sessions.SESSION_IDLE_S):
        assert gate.resume(busy)
    assert not gate.resume(idle)
    clock[0] = sessions.SESSION_LIFE_S + 1
    assert not gate.resume(busy)


def test_a_session_outlasts_a_restart_unless_it_was_ended_or_its_user_changed(quick_hash, tmp_path):
    web = {"listen": f"127.0.0.1:{free_port()}", "users": USERS}

    def signed_in(site, cookies):
        return [site.http.get("summary", headers={"Cookie": cookie}).status_code == 200 for cookie in cookies]

    with console(tmp_path, web) as site:
        replies = [site.http.post("session", json={"name": n, "password": p}) for n, p in (VIEWER, OPERATOR, VIEWER)]
        cookies = [reply.headers["set-cookie"].partition(";")[0] for reply in replies]
        site.http.delete("session")
    (file,) = site.config.data_dir.glob("console-sessions-*")
    assert not any(secret in file.read_text() for secret in (VIEWER[1], *(one.partition("=")[2] for one in cookies)))
    with console(tmp_path, web) as site:
        assert signed_in(site, cookies) == [True, True, False]
    with console(tmp_path, web | {"users": [USERS[0] | {"password": "another password"}, USERS[1]]}) as site:
        assert signed_in(site, cookies) == [True, False, False]
    file.write_text('{"damaged": [')
    with console(tmp_path, web) as site:
        assert signed_in(site, cookies) == [False] * 3


def test_the_hash_that_the_command_prints_signs_in(tmp_path):
    made = wetwell("console", "password", input="correct horse\n")
    with console(tmp_path, {"users": [{"name": "ann", "password_hash": made.stdout.strip()}]}) as site:
        assert site.http.get("summary", auth=("ann", made.stdout.strip())).status_code == 401
        assert post(site, "session", name="ann", password="correct horse")["user"]["role"] == "viewer"
    short = wetwell("console", "password", input="short\n")
    assert (short.returncode, short.stdout) == (2, "")


def test_wrong_passwords_sent_at_once_meet_the_brake_and_stay_out_of_the_log(quick_hash, guarded, caplog):
    def attempt(number):
        return guarded.http.get("summary", auth=("olive", f"mistyped-{number}")).status_code

    with caplog.at_level(logging.WARNING), ThreadPoolExecutor(8) as pool:
        assert sorted(pool.map(attempt, range(8))) == [401] * 5 + [429] * 3
        guarded.http.get("summary", auth=("mistyped-name", ""))
    assert "wrong password for olive" in caplog.text and "mistyped" not in caplog.text
    right = guarded.http.post("session", json={"name": OPERATOR[0], "password": OPERATOR[1]})
    assert right.status_code == 429 and 0 < int(right.headers["retry-after"]) <= access.GUESS_WINDOW_S
    assert guarded.http.get("summary", auth=VIEWER).status_code == 200


def test_the_brake_lets_go(quick_hash):
    clock = [0.0]
    gate = Access(WebSettings(users=USERS), lambda: clock[0])

    async def story():
        for _ in range(5):
            assert await gate.verify("vic", "wrong", "desk") is None
        with pytest.raises(Refusal):
            await gate.verify(*VIEWER, "desk")
        clock[0] = access.GUESS_WINDOW_S
        assert await gate.verify(*VIEWER, "desk")

    asyncio.run(story())


def test_the_brake_counts_across_names_and_addresses_but_spares_a_users_usual_desk():
    brake = Brake()
    brake.succeeded("olive", "desk")
    for number in range(access.GUESSES_PER_NAME):
        brake.failed("olive", f"address {number}", 0)
    for number in range(access.GUESSES_PER_ADDRESS):
        brake.failed(f"name {number}", "desk", 0)
    assert brake.wait("olive", "elsewhere", 1) and brake.wait("vic", "desk", 1)
    assert not brake.wait("olive", "desk", 1) and not brake.wait("vic", "elsewhere", 1)


@pytest.mark.parametrize(("proxies", "status"), [(["127.0.0.1"], 200), ([], 429), (["127.0.0.2"], 429)])
def test_only_a_named_proxy_is_believed_about_the_address(quick_hash, tmp_path, proxies, status):
    with console(tmp_path, {"users": USERS, "proxies": proxies}) as site:
        for _ in range(5):
            site.http.get("summary", auth=("vic", "wrong"), headers={"X-Forwarded-For": "192.0.2.1"})
        assert site.http.get("summary", auth=VIEWER, headers={"X-Forwarded-For": "192.0.2.2"}).status_code == status
