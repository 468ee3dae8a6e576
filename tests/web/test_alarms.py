import time

from tests.support.alarms import begins, ends
from tests.web.rig import OPERATOR, get, post

SCOPE = {"station": "elm", "pump": "P1", "kind": "no_flow", "subject": ""}


def states(site, **query):
    return [(alarm["kind"], alarm["state"]) for alarm in get(site, "alarms", **query)["alarms"]]


def test_open_alarms_are_worst_first_and_history_latest_first(site):
    now = time.time()
    site.record(
        begins(now - 30), begins(now - 20, "short_cycling", priority="low"), begins(now - 10, "cavitation", "P2")
    )
    site.record(ends(now, "cavitation", "P2"))
    assert [kind for kind, _ in states(site)] == ["no_flow", "short_cycling", "cavitation"]
    assert [kind for kind, _ in states(site, show="all")] == ["cavitation", "short_cycling", "no_flow"]
    assert states(site, pump="P2") == states(site, show="all", pump="P2") == [("cavitation", "returned_unacknowledged")]
    for show in ("open", "all"):
        page = get(site, "alarms", show=show, offset=1, limit=1)
        assert (page["alarms"][0]["kind"], page["more"]) == ("short_cycling", True)


def test_acknowledging_is_on_record_under_the_users_name(guarded):
    guarded.record(begins(time.time()))
    guarded.http.auth = OPERATOR
    story = post(guarded, "alarms/1/acknowledge", note="on my way")
    assert (story["alarm"]["state"], story["alarm"]["acknowledged_by"]) == ("acknowledged", "olive")
    assert [(each["action"], each["note"]) for each in story["journal"]][-1] == ("acknowledged", "on my way")
    assert get(guarded, "journal")["entries"][0]["who"] == "olive"
    assert guarded.alarms()[0].state == "acknowledged"


def test_several_are_acknowledged_all_or_none(site):
    site.record(begins(time.time()), begins(time.time(), pump="P2"))
    assert site.http.post("acknowledgements", json={"alarms": [1, 7]}).status_code == 400
    assert {alarm.state for alarm in site.alarms()} == {"unacknowledged"}
    post(site, "acknowledgements", alarms=[1, 2])
    assert {alarm.state for alarm in site.alarms()} == {"acknowledged"}


def test_shelving_and_releasing(site):
    site.record(begins(time.time()))
    alarm = post(site, "alarms/1/shelve", hours=2, note="parts on order")["alarm"]
    assert (alarm["state"], alarm["annunciated"], alarm["hold"]["note"]) == ("shelved", False, "parts on order")
    assert get(site, "summary")["alarms"] == 0
    assert post(site, "holds/release", **SCOPE) == {"holds": []}
    assert states(site) == [("no_flow", "unacknowledged")]
    assert site.http.post("holds/release", json=SCOPE).status_code == 404
    assert "a year at most" in site.http.post("alarms/1/shelve", json={"hours": 1e300}).json()["error"]


def test_a_pump_out_of_service_holds_only_its_own_alarms(site):
    assert not get(site, "stations")["stations"][0]["set_aside"]
    post(site, "holds", station="elm", pump="P1")
    site.record(begins(time.time()), begins(time.time(), "cavitation", "P2"))
    assert states(site) == [("cavitation", "unacknowledged"), ("no_flow", "out_of_service")]
    assert get(site, "stations")["stations"][0]["set_aside"]
    for wrong, status in (({"station": "oak"}, 404), ({"pump": "P9"}, 404), ({"kind": "noflow"}, 400)):
        assert site.http.post("holds", json={"station": "elm", **wrong}).status_code == status


def test_a_body_that_cannot_be_used_changes_nothing(site):
    site.record(begins(time.time()))
    bodies = {
        b"{": 400,
        b"[]": 400,
        b"\xff\xfe{": 400,
        b"[" * 50_000: 400,
        b'{"note": 5}': 400,
        b'{"note": "\\ud800"}': 400,
        b'{"\\ud800": 1}': 400,
        b" " * 70_000: 413,
    }
    for body, status in bodies.items():
        reply = site.http.post("alarms/1/acknowledge", content=body, headers={"Content-Type": "application/json"})
        assert (reply.status_code, list(reply.json())) == (status, ["error"]), body[:20]
    assert site.alarms()[0].state == "unacknowledged"
