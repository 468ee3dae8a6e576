import json
from pathlib import Path

import pytest
import trustme
import yaml
from typer.testing import CliRunner

from monitor.cli import build
from monitor.model.errors import InputError, WorkError
from tests.support.peers import wetwell

SHIPPED = Path(__file__).parents[2] / "deploy" / "grafana"
STATION = "stations: [{id: elm, signals: {level: {tag: L, unit: m}}}]"


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def write(tmp_path):
    """Runs the command for an `influxdb` section. Gives the data source, the pump dashboard and what was printed."""

    def run(influxdb, *options):
        config = tmp_path / "station.yaml"
        config.write_text(f"units: si\ntimezone: Europe/Oslo\ninfluxdb: {json.dumps(influxdb)}\n{STATION}")
        words = ["grafana", str(config), "-o", str(tmp_path / "out"), *options]
        said = CliRunner().invoke(build(), words, catch_exceptions=False).stdout
        written = contents(tmp_path / "out")
        assert "s3cret" not in said + "".join(written.values())
        (source,) = yaml.safe_load(written["provisioning/datasources/wetwell.yaml"])["datasources"]
        return source, json.loads(written["dashboards/wetwell-pump.json"]), said

    return run


def test_the_shipped_files_are_what_it_writes(tmp_path):
    assert wetwell("grafana", cwd=tmp_path).returncode == 0
    assert contents(tmp_path / "grafana") == contents(SHIPPED), "run: wetwell grafana -o deploy/grafana --force"


def test_version_1_with_a_password_and_a_retention_policy(write):
    section = {"url": "http://db:8086", "database": "a$b", "username": "w", "password": "s3cret"}
    source, dashboard, said = write(section | {"retention_policy": "two years"})
    assert (source["url"], source["jsonData"]["dbName"]) == ("http://db:8086", "a$$b")
    assert (source["user"], source["secureJsonData"]) == ("$INFLUXDB_USER", {"password": "$INFLUXDB_PASSWORD"})
    assert "Set INFLUXDB_PASSWORD, INFLUXDB_USER in" in said
    assert 'FROM "two years"."pump"' in dashboard["panels"][0]["targets"][0]["query"]
    assert dashboard["timezone"] == "Europe/Oslo"


@pytest.mark.parametrize(("version", "span"), [(2, "now-14d"), (3, "now-1d")])
def test_a_token(write, version, span):
    source, dashboard, said = write({"url": "http://db:8086", "version": version, "bucket": "b", "token": "s3cret"})
    assert (source["jsonData"]["dbName"], source["jsonData"]["httpHeaderName1"]) == ("b", "Authorization")
    assert source["secureJsonData"] == {"httpHeaderValue1": "Token $INFLUXDB_TOKEN"}
    assert "Set INFLUXDB_TOKEN in" in said
    assert dashboard["time"]["from"] == span


def test_a_private_ca_goes_along_without_its_key(write, tmp_path):
    authority = trustme.CA()
    (tmp_path / "ca.pem").write_bytes(authority.private_key_pem.bytes() + authority.cert_pem.bytes())
    source, _, said = write({"url": "https://db:8086", "database": "d", "ca_file": "ca.pem"})
    assert source["secureJsonData"] == {"tlsCACert": authority.cert_pem.bytes().decode()}
    assert "Set " not in said
    (tmp_path / "ca.pem").write_text("not a certificate")
    with pytest.raises(InputError, match="PEM format"):
        write({"url": "https://db:8086", "database": "d", "ca_file": "ca.pem"})


def test_options_go_before_the_station_file_and_edits_are_kept(write, tmp_path):
    section = {"url": "http://127.0.0.1:8086", "database": "d"}
    options = ["--units", "us", "--url", "http://influxdb:8086/", "--dashboards-path", "C:\\dashboards"]
    assert "suffix:L/s" in json.dumps(write(section)[1])
    before = contents(tmp_path / "out")
    write(section)
    with pytest.raises(InputError, match="--force"):
        write(section, *options)
    assert contents(tmp_path / "out") == before
    source, dashboard, _ = write(section, *options, "--force")
    assert source["url"] == "http://influxdb:8086"
    assert "suffix:gpm" in json.dumps(dashboard)
    (provider,) = yaml.safe_load((tmp_path / "out/provisioning/dashboards/wetwell.yaml").read_text())["providers"]
    assert provider["options"]["path"] == "C:\\dashboards"


@pytest.mark.parametrize(
    ("section", "options", "words"),
    [
        (None, [], "forwards nothing to InfluxDB"),
        ({"url": "http://db", "database": "d", "forward": False}, [], "forwards nothing to InfluxDB"),
        ({"url": "http://db", "database": "d"}, ["--url", "http://me:s3cret@db"], "no credentials"),
    ],
)
def test_mistakes(write, section, options, words):
    with pytest.raises(InputError, match=words) as raised:
        write(section, *options)
    assert "s3cret" not in str(raised.value)


def test_a_folder_that_cannot_be_written(write, tmp_path):
    (tmp_path / "out").write_text("a file")
    with pytest.raises(WorkError, match="Give --output a folder"):
        write({"url": "http://db", "database": "d"})
