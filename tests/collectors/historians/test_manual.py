"""The examples and the tables of keys in docs/historians.md."""

import yaml

from monitor.config import load
from monitor.config.fields import keys_of
from monitor.config.kinds import KINDS
from monitor.config.scaling import ScalingKeys
from monitor.config.sql import SqlConnection
from tests.manual.pages import blocks, text_of

PAGE = "docs/historians.md"


def test_each_example_loads_and_shows_no_password(tmp_path, monkeypatch):
    for name in ("DB_PASSWORD", "OPC_PASSWORD"):
        monkeypatch.setenv(name, "s3cret")
    whole, own_query = (yaml.safe_load(text) for _, text in blocks(PAGE, "yaml"))
    for connections in (whole["connections"], whole["connections"] | own_query["connections"]):
        (tmp_path / "station.yaml").write_text(yaml.safe_dump(whole | {"connections": connections}))
        config = load(tmp_path / "station.yaml")
        assert set(config.bindings) == {"historian", "scada", "drop"}
        assert "s3cret" not in repr(config)
    assert len([SqlConnection(url="sqlite://", query=query) for _, query in blocks(PAGE, "sql")]) == 2


def test_every_key_is_described():
    kinds = [KINDS[name] for name in ("sql", "opcua", "folder")]
    keys = {key for kind in kinds for key in (*keys_of(kind.connection), *keys_of(kind.point))}
    assert [key for key in keys.difference(keys_of(ScalingKeys)) if f"`{key}`" not in text_of(PAGE)] == []
