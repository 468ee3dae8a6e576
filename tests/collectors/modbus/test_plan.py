from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.collectors.modbus.plan import Tap, plan
from monitor.config.modbus import ModbusConnection, ModbusPoint
from monitor.config.scaling import FORMATS


def blocks(points, **limits):
    taps = [Tap("elm", str(n), ModbusPoint(table=t, address=a, type=k)) for n, (t, a, k) in enumerate(points)]
    return plan(taps, ModbusConnection(type="modbus_tcp", host="plc", **limits))


def requests(points, **limits):
    return [str(block.request) for block in blocks(points, **limits)]


def test_neighbours_share_a_request_and_tables_do_not():
    points = [("holding", 10, "uint16"), ("holding", 0, "float32"), ("holding", 500, "int16"), ("input", 1, "int16")]
    assert requests(points) == ["holding 0 to 10", "holding 500", "input 1"]
    assert requests(points, max_gap=0) == ["holding 0 to 1", "holding 10", "holding 500", "input 1"]


def test_the_protocols_limits():
    assert requests([("input", 2 * n, "float32") for n in range(70)]) == ["input 0 to 123", "input 124 to 139"]
    coils = [("coil", address, "bool") for address in (*range(0, 2000, 100), 1999, 2000)]
    assert requests(coils) == ["coil 0 to 1999", "coil 2000"]


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.lists(st.tuples(st.sampled_from(["holding", "input"]), st.integers(0, 300), st.sampled_from(list(FORMATS)))),
    st.integers(4, 125),
)
def test_every_point_lies_whole_in_one_request_even_when_split(points, limit):
    waiting, tags = blocks(points, max_registers=limit), []
    while waiting:
        block = waiting.pop()
        _, table, address, length = block.request
        assert length <= limit
        for tap in block.taps:
            assert tap.point.table == table
            assert address <= tap.point.address <= address + length - tap.point.width
        waiting += block.halves()
        tags += [] if block.halves() else [int(tap.tag) for tap in block.taps]
    assert sorted(tags) == list(range(len(points)))
