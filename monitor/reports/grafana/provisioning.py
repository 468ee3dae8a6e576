"""The files that Grafana reads at its start. No secret is in them: Grafana takes it from its own environment."""

from __future__ import annotations

import json
import re
from pathlib import Path

import yaml

from monitor.config.influxdb import InfluxSettings
from monitor.model.display import UnitSystem
from monitor.model.errors import InputError
from monitor.reports.grafana.contents import DASHBOARDS
from monitor.reports.grafana.panels import DATA_SOURCE, Json
from monitor.reports.grafana.queries import Style

_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)


def files(settings: InfluxSettings | None, units: UnitSystem, timezone: str, installed_in: str) -> dict[str, str]:
    """Each file's text, by its path. Without `settings`, Grafana's environment names the database too.

    `installed_in` is the folder in which Grafana will find the dashboards.
    """
    policy, version = (settings.retention_policy, settings.version) if settings else (None, 1)
    style = Style(units, timezone, policy, version == 3, provisional=bool(settings and settings.sends_provisional))
    provider = {"name": "Wetwell", "folder": "Wetwell", "type": "file", "options": {"path": _literal(installed_in)}}
    return {
        "provisioning/datasources/wetwell.yaml": _yaml(datasources=[_data_source(settings)]),
        "provisioning/dashboards/wetwell.yaml": _yaml(providers=[provider]),
        **{f"dashboards/wetwell-{each.name}.json": _json(each.json(style, DASHBOARDS)) for each in DASHBOARDS},
    }


def variables_for(settings: InfluxSettings | None) -> list[str]:
    """What the data source reads from Grafana's environment."""
    return sorted(re.findall(r"\$(INFLUXDB_\w+)", json.dumps(_data_source(settings)).replace("$$", "")))


def _data_source(settings: InfluxSettings | None) -> Json:
    source: Json = {"name": "Wetwell", **DATA_SOURCE, "access": "proxy"}
    source["url"] = _literal(settings.url) if settings else "$INFLUXDB_URL"
    plain: Json = {"version": "InfluxQL", "httpMode": "GET"}
    plain["dbName"] = _literal(settings.destination) if settings else "$INFLUXDB_DATABASE"
    hidden = {}
    if settings and settings.token:
        plain["httpHeaderName1"], hidden["httpHeaderValue1"] = "Authorization", "Token $INFLUXDB_TOKEN"
    elif settings is None or settings.username:
        source["user"], hidden["password"] = "$INFLUXDB_USER", "$INFLUXDB_PASSWORD"
    if settings and settings.ca_file:
        plain["tlsAuthWithCACert"], hidden["tlsCACert"] = True, _certificates(settings.ca_file)
    return source | {"jsonData": plain} | ({"secureJsonData": hidden} if hidden else {})


def _certificates(path: Path) -> str:
    """Only the certificates, as the file may hold a key too."""
    try:
        found = _CERTIFICATE.findall(path.read_text(encoding="ascii", errors="ignore"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Correct influxdb.ca_file.") from None
    if not found:
        raise InputError(f"{path} holds no certificate. Give influxdb.ca_file a file in PEM format.")
    return "\n".join([*found, ""])


def _literal(text: str) -> str:
    """Grafana would take a $ for the start of a variable."""
    return text.replace("$", "$$")


def _yaml(**lists: list[Json]) -> str:
    return "# Written by `wetwell grafana`.\n" + yaml.safe_dump({"apiVersion": 1, **lists}, sort_keys=False)


def _json(dashboard: Json) -> str:
    """A line for each key and each panel, so that a diff shows which panel changed."""
    keys = [f"  {json.dumps(key)}: {json.dumps(value)}," for key, value in dashboard.items() if key != "panels"]
    panels = ",\n".join(f"    {json.dumps(panel)}" for panel in dashboard["panels"])
    return "\n".join(["{", *keys, '  "panels": [', panels, "  ]", "}", ""])
