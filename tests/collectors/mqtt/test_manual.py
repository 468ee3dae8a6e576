"""The examples in docs/mqtt.md and docs/scaling.md."""

import re
from pathlib import Path

import pytest
import yaml

from monitor.config import load
from monitor.config.mqtt import MqttConnection, MqttPoint, Publish
from monitor.config.scaling import ScalingKeys
from tests.collectors.mqtt.harness import Offline, bind

DOCS = Path(__file__).parents[3] / "docs"
PAGE = (DOCS / "mqtt.md").read_text(encoding="utf-8")
FILES = re.findall(r"```yaml\n(.*?)```", PAGE + (DOCS / "scaling.md").read_text(encoding="utf-8"), re.DOTALL)
PATHS = re.findall(r"^\| `([\[{].*?)` \| `(.*?)` \| (.*?) \|$", PAGE, re.MULTILINE)


@pytest.mark.parametrize("example", FILES, ids=range(len(FILES)))
def test_each_example_loads(example, tmp_path, monkeypatch):
    """One that shows only some sections takes the rest from the first."""
    monkeypatch.setenv("MQTT_PASSWORD", "s3cret")
    monkeypatch.setenv("SHARD", "1")
    for name in ("ca.pem", "wetwell.pem", "wetwell.key"):
        (tmp_path / name).touch()
    (tmp_path / "station.yaml").write_text(yaml.safe_dump(yaml.safe_load(FILES[0]) | yaml.safe_load(example)))
    config = load(tmp_path / "station.yaml")
    assert config.bindings
    assert "s3cret" not in repr(config)
    if "MQTT_PASSWORD" in example:
        assert config.connections["broker"].password.get_secret_value() == "s3cret"


def test_each_path_reads_what_the_table_says():
    assert len(PATHS) == 9
    for payload, path, values in PATHS:
        readings = Offline(bind(topic="t", path=path, time_path="log[*].t" if "log" in path else "t"))(payload.encode())
        assert ", ".join(str(reading.value) for reading in readings) == values


def test_every_key_is_described():
    keys = {*MqttConnection.model_fields, *MqttPoint.model_fields, *Publish.model_fields} - {*ScalingKeys.model_fields}
    assert [key for key in keys if f"`{key}`" not in PAGE] == []
