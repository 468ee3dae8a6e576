"""The dashboards' JSON, against Grafana's schema and against itself."""

import json
import re
import subprocess
from itertools import combinations

import pytest

from monitor.config.influxdb import InfluxSettings
from monitor.reports.grafana import files
from tests.support.node import NODE, node

TEXTS = {name: text for name, text in files(None, "us", "browser", "/dashboards").items() if name.endswith(".json")}
VERSION_3 = files(InfluxSettings(url="http://127.0.0.1:8181", version=3, database="w"), "us", "browser", "/dashboards")
TEXTS |= {f"3/{name}": text for name, text in VERSION_3.items() if name.endswith(".json")}
DASHBOARDS = [json.loads(text) for text in TEXTS.values()]
SPOILINGS = {
    "key": ('"graphTooltip"', '"graphToolTip"'),
    "type": ('"w": 24', '"w": "24"'),
    "option": ('"showHeader"', '"showHeaders"'),
    "choice": ('"drawStyle": "bars"', '"drawStyle": "bar"'),
    "override": ('"id": "custom.cellOptions"', '"id": "custom.cellOption"'),
    "variable": ('"includeAll"', '"includeall"'),
}
every_dashboard = pytest.mark.parametrize("dashboard", DASHBOARDS, ids=lambda dashboard: dashboard["uid"])


def test_grafanas_schema_takes_them_and_refuses_spoilt_ones(tmp_path):
    fleet = TEXTS["dashboards/wetwell-fleet.json"]
    sources = {f"sound{number}": text for number, text in enumerate(TEXTS.values())}
    sources |= {name: fleet.replace(*change, 1) for name, change in SPOILINGS.items()}
    for name, text in sources.items():
        heading = f"import type {{ Dashboard }} from {json.dumps(str(NODE / 'grafana_types'))};"
        (tmp_path / f"{name}.ts").write_text(f"{heading}\nexport const dashboard: Dashboard = {text};")
    tsc = [node("typescript", "@grafana/schema"), NODE / "node_modules/typescript/bin/tsc"]
    options = ["--strict", "--noEmit", "--skipLibCheck", "--module", "preserve", "--lib", "es2020"]
    command = [*tsc, *options, *(f"{name}.ts" for name in sources)]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    assert set(re.findall(r"^(\S+)\.ts\(", said, re.MULTILINE)) == set(SPOILINGS), said


@every_dashboard
def test_panels_fill_their_rows_and_do_not_overlap(dashboard):
    places = [panel["gridPos"] for panel in dashboard["panels"]]
    for one, other in combinations(places, 2):
        assert any(a[at] + a[size] <= b[at] for a, b in ((one, other), (other, one)) for at, size in ("xw", "yh"))
    assert sum(place["w"] * place["h"] for place in places) == 24 * max(place["y"] + place["h"] for place in places)


@every_dashboard
def test_variables_and_links_lead_somewhere(dashboard):
    text = json.dumps(dashboard)
    assert set(re.findall(r"\$\{(\w+):(?:regex|raw)\}", text)) == {
        one["name"] for one in dashboard["templating"]["list"]
    }
    variables = {other["uid"]: [one["name"] for one in other["templating"]["list"]] for other in DASHBOARDS}
    for uid, variable in re.findall(r"/d/([\w-]+)\?var-(\w+)=", text):
        assert variable in variables[uid]


@every_dashboard
def test_links_reach_every_other_dashboard_and_carry_all_to_none_that_shows_one_station(dashboard):
    def on_all(one):
        return {variable["name"]: bool(variable.get("includeAll")) for variable in one["templating"]["list"]}

    others = {f"/d/{other['uid']}": on_all(other) for other in DASHBOARDS if other["uid"] != dashboard["uid"]}
    assert [link["url"] for link in dashboard["links"]] == list(others)
    for link in dashboard["links"]:
        spoils = on_all(dashboard).get("station") and others[link["url"]].get("station") is False
        assert link["includeVars"] == (not spoils)


@every_dashboard
def test_nothing_that_influxdb_3_lacks(dashboard):
    assert not re.search("SLIMIT|SOFFSET|SHOW SERIES|CARDINALITY| INTO ", json.dumps(dashboard))
