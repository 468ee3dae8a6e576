"""The console alone on a loopback port, over a store that the test fills."""

import contextlib
import ssl
import time

import httpx

from monitor.model.readings import Reading
from monitor.model.results import Interval, PumpPeriod, PumpStatus, Run, Status, SystemCurve, Update
from monitor.web import Console
from tests.support.alarms import ELM, Site
from tests.support.peers import free_port, listening, wait_for

OPERATOR, VIEWER = ("olive", "operator's pässword"), ("vic", "viewer's password")
USERS = [{"name": OPERATOR[0], "password": OPERATOR[1], "role": "operator"}, {"name": VIEWER[0], "password": VIEWER[1]}]

CURVE = {
    "units": {"flow": "L/s", "head": "m", "efficiency": "%", "npshr": "m"},
    "flow": [0, 40, 80, 110],
    "head": [34, 30, 24, 16],
    "efficiency": [0, 58, 77, 66],
    "npshr": [2, 2.2, 3.3, 6],
}
STATION = {
    **ELM,
    "name": "Elm Street",
    "wet_well": {"area": "5 m2", "stop_level": "1 m", "start_level": "2 m", "high_level": "3 m"},
    "pumps": [{**ELM["pumps"][0], "curve": CURVE}, ELM["pumps"][1]],
}
_NO_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # spares each client the loading of every root certificate


@contextlib.contextmanager
def console(folder, web=None, trust=_NO_TLS, **keys):
    """A `Site` with `http`, a client for the API, and `url`."""
    port = free_port()
    settings = {"listen": f"127.0.0.1:{port}", **(web or {})}
    with Site(folder, **{"stations": [STATION], "web": settings, **keys}) as site, site.running(Console):
        wait_for(lambda: listening(site.config.web.port), "the console")
        site.url = site.config.web.url
        with httpx.Client(base_url=site.url + "api/v1/", verify=trust, trust_env=False, timeout=60) as site.http:
            yield site


def get(site, path, **query):
    reply = site.http.get(path, params=query)
    assert reply.status_code == 200, reply.text
    return reply.json()


def post(site, path, **body):
    reply = site.http.post(path, json=body)
    assert reply.status_code == 200, reply.text
    return reply.json()


def read(site, station="elm", ago=0.0, **values):
    """Store a reading of each tag."""
    site.store.readings.write([Reading(station, tag, time.time() - ago, value) for tag, value in values.items()])


def store_hours(site, start, hours):
    """In each quarter hour P1 pumps 75 L/s for 5 minutes, and P2 rests."""
    values = {"pump": "P1", "run_time_s": 300.0, "flow_m3s": 0.075, "flow_uncertainty_m3s": 0.002, "volume_m3": 22.5}
    values |= {"head_m": 24.0, "pump_efficiency": 0.75, "npsha_min_m": 9.0, "methods": {"level_cycle": 0.0751}}
    flows = {"inflow_m3s": 0.025, "pumped_m3s": 0.025, "pumped_uncertainty_m3s": 0.001, "volume_m3": 22.5}
    starts = [start + 900.0 * quarter for quarter in range(4 * hours)]
    runs = [Run(start=at + 60, end=at + 360, **values) for at in starts]
    intervals = [Interval(start=at, level_m=1.5, pumps=[PumpPeriod(starts=1, **values)], **flows) for at in starts]
    site.store.results.save("elm", Update(runs, intervals))


def store_status(site, ago=30.0):
    """P1 runs at 75 L/s."""
    pumps = [PumpStatus(pump="P1", running=True, flow_m3s=0.075), PumpStatus(pump="P2", running=False)]
    main = SystemCurve(static_level_m=18.0, friction_s2m5=1300.0)
    status = Status(time=time.time() - ago, level_m=1.5, inflow_m3s=0.02, pumped_m3s=0.075, pumps=pumps)
    status.system_curve = main
    site.store.results.save("elm", Update(status=status))
