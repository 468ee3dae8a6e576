import pytest
from pydantic import ValidationError

from monitor.config.modbus import ModbusConnection, ModbusPoint, modicon_number

TCP = {"type": "modbus_tcp", "host": "plc"}
HOLDING = {"table": "holding", "address": 0}


@pytest.mark.parametrize(
    ("register", "table", "address"),
    [
        (40001, "holding", 0),
        (49999, "holding", 9998),
        (400001, "holding", 0),
        (465536, "holding", 65535),
        (30011, "input", 10),
        (10001, "discrete", 0),
        (17, "coil", 16),
        ("00001", "coil", 0),
        ("010001", "coil", 10000),
    ],
)
def test_the_40001_style(register, table, address):
    for spelling in (register, modicon_number(table, address)):
        point = ModbusPoint(register=spelling)
        assert (point.table, point.address, point.hint) == (table, address, None)


def test_an_address_like_40001_is_legal_but_doubted():
    assert ModbusPoint(table="holding", address=40001).address == 40001
    assert "register: 40001" in ModbusPoint(table="holding", address=40001).hint
    assert ModbusPoint(table="holding", address=30001).hint is None


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"address": 40001}, "write register: 40001"),
        ({"table": "holding", "address": 400001}, "write register: 400001"),
        ({"register": 40000}, "count from 1"),
        ({"register": 20001}, "40001 style"),
        ({"register": 465537}, "40001 style"),
        ({"register": 5, "table": "holding"}, "is in the coil table"),
        ({"register": 40001, "address": 0}, "Keep one"),
        ({"table": "coil", "address": 0, "type": "float32"}, "single bits"),
        ({"table": "coil", "address": 0, "scale": 2}, "cannot be scaled"),
        ({"table": "input", "address": 65535, "type": "int32"}, "past the last register"),
        ({**HOLDING, "type": "float32", "order": "BA"}, "not a byte order for float32"),
        ({**HOLDING, "type": "float32", "order": "AABB"}, "not a byte order for float32"),
        ({**HOLDING, "bit": 16}, "no bit 16"),
        ({**HOLDING, "bit": 1, "type": "float32"}, "no bit 1"),
        ({**HOLDING, "scale": 0}, "scale of 0"),
        ({**HOLDING, "range": [0, 5]}, "go together"),
        ({**HOLDING, "raw_range": [4, 20], "range": [0, 5], "scale": 2}, "already scale"),
        ({**HOLDING, "raw_range": [4, 4], "range": [0, 5]}, "both ends"),
        ({**HOLDING, "no_value": 0xFFFFFFFF}, "can never hold"),
        ({**HOLDING, "no_value": -999.9, "scale": 0.1}, "before scaling"),
    ],
)
def test_mistakes_in_a_point(keys, words):
    with pytest.raises(ValidationError, match=words):
        ModbusPoint(**keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"type": "modbus_tcp"}, "host is missing"),
        ({**TCP, "host": "plc:502"}, "the port as `port`"),
        ({**TCP, "port": 70000}, "1 to 65535"),
        ({**TCP, "port": "COM3"}, "type: modbus_rtu"),
        ({**TCP, "baud_rate": 9600}, "only for modbus_rtu"),
        ({**TCP, "period": "1 ms"}, "10 ms or more"),
        ({"type": "modbus_rtu"}, "port's name"),
        ({"type": "modbus_rtu", "port": "COM3", "host": "plc"}, "modbus_rtu_tcp"),
    ],
)
def test_mistakes_in_a_connection(keys, words):
    with pytest.raises(ValidationError, match=words):
        ModbusConnection(**keys)
