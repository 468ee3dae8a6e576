"""The examples in docs/notifications.md and docs/influxdb.md."""

import re
import shlex
import time
from pathlib import Path

import apprise
import pytest
import yaml
from typer.testing import CliRunner

from monitor.alarms.lifecycle import CAUSES
from monitor.cli import build
from tests.support.alarms import ELM, Site, begins
from tests.support.recipients import Webhook

DOCS = Path(__file__).parents[2] / "docs"
STATION = ELM | {"id": "elm-street", "pumps": [{"id": "P1", "signals": {"running": {"tag": "P1_RUN"}}}]}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.S)


@pytest.mark.parametrize("text", blocks("notifications.md", "yaml") + blocks("influxdb.md", "yaml"))
def test_each_section_loads(tmp_path, monkeypatch, text):
    for name in re.findall(r"\$\{(\w+)\}", text):
        monkeypatch.setenv(name, "http://127.0.0.1:1/unused")
    keys = yaml.safe_load(text)
    with Site(tmp_path, stations=[STATION], **keys) as site:
        assert all(getattr(site.config, key) for key in keys)


def test_each_command_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOGNAME", "operator")
    with Webhook() as hook, Site(tmp_path, stations=[STATION], notify=[{"name": "crew", "url": hook.url}]) as site:
        site.record(begins(time.time(), station="elm-street"))
        for command in "".join(blocks("notifications.md", "sh")).splitlines():
            assert CliRunner().invoke(build(), shlex.split(command)[1:], catch_exceptions=False).exit_code == 0
    assert hook.titles == ["Wetwell test page"]


def test_the_table_of_suppressions_is_true():
    rows = re.findall(r"^\| `(\w+)` \| (`\w+`(?:, `\w+`)*) \|$", (DOCS / "notifications.md").read_text(), re.M)
    assert {kind: tuple(re.findall(r"\w+", causes)) for kind, causes in rows} == CAUSES


def test_the_address_that_teams_gives_is_taken_whole(tmp_path):
    path = "/powerautomate/automations/direct/workflows/0a1b/triggers/manual/paths/invoke"
    url = f"https://tenant.environment.api.powerplatform.com:443{path}?api-version=1&sp=%2Frun&sv=1.0&sig=Ab-9_z"
    with Site(tmp_path, notify=[{"name": "crew", "url": url}]) as site:
        service = apprise.Apprise.instantiate(site.config.notify[0].url.get_secret_value())
    assert (service.power_automate, service.workflow, service.signature) == (True, "0a1b", "Ab-9_z")
