"""The kinds of connection. A new one is its own modules and one row here."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from typing import NamedTuple

from monitor.config.connection import Connection, Point
from monitor.config.folder import FolderConnection
from monitor.config.modbus import ModbusConnection, ModbusPoint
from monitor.config.mqtt import MqttConnection, MqttPoint
from monitor.config.opcua import OpcUaConnection, OpcUaPoint
from monitor.config.sql import SqlConnection


class Kind(NamedTuple):
    connection: type[Connection]
    point: type[Point]
    package: str  # in `monitor.collectors`; it offers what `monitor.collectors.base.Source` lists
    library: str | None = None  # that it imports from the extra of the package's name

    def missing_extra(self) -> str | None:
        """What to do if its library is not installed."""
        if self.library is None or find_spec(self.library):
            return None
        return (
            f'this needs an extra package. Install it with: {sys.executable} -m pip install "wetwell[{self.package}]"'
        )


KINDS = {
    "modbus_tcp": Kind(ModbusConnection, ModbusPoint, "modbus"),
    "modbus_rtu": Kind(ModbusConnection, ModbusPoint, "modbus"),
    "modbus_rtu_tcp": Kind(ModbusConnection, ModbusPoint, "modbus"),
    "mqtt": Kind(MqttConnection, MqttPoint, "mqtt"),
    "sql": Kind(SqlConnection, Point, "sql", "sqlalchemy"),
    "opcua": Kind(OpcUaConnection, OpcUaPoint, "opcua", "asyncua"),
    "folder": Kind(FolderConnection, Point, "folder"),
}
