"""Many lift stations as Modbus TCP devices on loopback, in one cheap process, for the other benchmarks.

    with serving(1000, hung=100) as ports:      # the last 100 take requests and never answer
        document = station_file(ports)          # a dict: add data_dir and the like, and write it as JSON or YAML

Each is a two-pump station with ten noisy float32 signals in one block of holding registers. A pump runs for a few
minutes in every ten or so, and the level, pressures and power follow it. Writing 1 to a device's holding register 100
(function 6), as `flood` does, holds its level above `high_level`. Its input registers count the polls it has answered.
"""

import argparse
import contextlib
import math
import random
import selectors
import socket
import struct
import subprocess
import sys
import time

SIGNALS = 10
STOP, START, HIGH = 1.0, 2.0, 2.5  # m
AREA = math.pi * 1.2**2  # m²
PUMP_FLOW = 0.05  # m³/s
PUMP_SIGNALS = (("running", None), ("suction_pressure", "kPa"), ("power", "kW"), ("current", "A"))
REQUEST = struct.Struct(">H4xBBHH")
VALUES = struct.Struct(f">{SIGNALS}f")


def allow_open_files():
    """Each device takes two files here and one in the poller, and the usual soft limit is 1,024."""
    with contextlib.suppress(ImportError, ValueError):
        import resource

        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


class Station:
    def __init__(self, seed, hung):
        self.hung, self.flooded = hung, False
        self.reads = 0
        self.random = random.Random(seed)
        inflow = self.random.uniform(0.012, 0.025)
        self.filling = AREA * (START - STOP) / inflow
        self.emptying = AREA * (START - STOP) / (PUMP_FLOW - inflow)
        self.head_start = self.random.uniform(0, 1e4)

    def values(self, now):
        noise = self.random.gauss
        cycle, into = divmod(now + self.head_start, self.filling + self.emptying)
        pumping = into > self.filling
        full = 1 - (into - self.filling) / self.emptying if pumping else into / self.filling
        level = HIGH + 0.5 if self.flooded else STOP + full * (START - STOP)
        values = [level + noise(0, 0.003), (196 if pumping else 147) + noise(0, 0.5)]
        for pump in (0, 1):
            if pumping and cycle % 2 == pump:
                values += 1, 9.79 * (level - 0.5) - 5.2 + noise(0, 0.1), noise(14.3, 0.1), noise(24.3, 0.2)
            else:
                values += 0, 9.79 * (level - 0.5) + noise(0, 0.05), 0, 0
        return values

    def answer(self, request):
        transaction, device, function, address, count = REQUEST.unpack(request)
        if function == 6:
            self.flooded = bool(count)
            return request
        if function == 4:
            return struct.pack(">HHHBBBI", transaction, 0, 7, device, function, 4, self.reads)
        if function != 3 or address + count > 2 * SIGNALS:
            return struct.pack(">HHHBBB", transaction, 0, 3, device, function | 0x80, 2)
        self.reads += 1
        data = VALUES.pack(*self.values(time.time()))[2 * address : 2 * (address + count)]
        return struct.pack(">HHHBBB", transaction, 0, 3 + len(data), device, function, len(data)) + data


def serve(count, hung):
    """Print the ports on one line, then answer until standard input closes."""
    allow_open_files()
    selector = selectors.DefaultSelector()
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    for index, listener in enumerate(listeners):
        selector.register(listener, selectors.EVENT_READ, (Station(index, index >= count - hung), True))
    selector.register(sys.stdin, selectors.EVENT_READ)
    print(*(listener.getsockname()[1] for listener in listeners), flush=True)
    while True:
        for key, _ in selector.select():
            if key.data is None:
                return
            station, listening = key.data
            if listening:
                selector.register(key.fileobj.accept()[0], selectors.EVENT_READ, (station, False))
            elif not converse(station, key.fileobj):
                selector.unregister(key.fileobj)
                key.fileobj.close()


def converse(station, client):
    """Answer one request. Returns whether the connection is still open."""
    try:
        request = client.recv(REQUEST.size)
        if len(request) == REQUEST.size and not station.hung:
            client.send(station.answer(request))
    except OSError:
        return False
    return bool(request)


@contextlib.contextmanager
def serving(count, hung=0):
    """Run the devices in a process of their own, and give their ports."""
    allow_open_files()
    command = [sys.executable, __file__, str(count), "--hung", str(hung)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        ports = [int(port) for port in child.stdout.readline().split()]
        if len(ports) != count:
            raise SystemExit(f"Could not start {count} devices. They need {2 * count} open files: see ulimit -Hn.")
        yield ports


def flood(port, flooded=True):
    """Put a device's level above `high_level`, or back to normal."""
    ask(port, 6, 100, flooded)


def reads(port):
    """How many polls a device has answered."""
    return int.from_bytes(ask(port, 4, 0, 2)[-4:])


def ask(port, function, address, count):
    with socket.create_connection(("127.0.0.1", port)) as device:
        device.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, function, address, count))
        return device.recv(260)


def station_file(ports, period=1.0):
    """Station `s0` is on connection `c0` at `ports[0]`, and so on."""
    connections = {
        f"c{index}": {"type": "modbus_tcp", "host": "127.0.0.1", "port": port, "period": f"{period} s"}
        for index, port in enumerate(ports)
    }
    return {"units": "si", "connections": connections, "stations": [station(index) for index in range(len(ports))]}


def tags():
    """In the order of `Station.values`."""
    entry = station(0)
    return [signal["tag"] for part in (entry, *entry["pumps"]) for signal in part["signals"].values()]


def station(index):
    def signal(place, tag, unit):
        point = {"connection": f"c{index}", "table": "holding", "address": 2 * place, "type": "float32"}
        return {"tag": tag, **point, **({"unit": unit} if unit else {})}

    def pump(number):
        return {
            "id": f"P{number}",
            "rated_speed": "1450 rpm",
            "motor": {"rated_power": "18.5 kW", "efficiency": "91 %", "frequency": "50 Hz", "voltage": "400 V"},
            "centerline_height": "0.4 m",
            "suction": {"diameter": "150 mm", "loss_coefficient": 0.3, "gauge_height": "0.5 m"},
            "discharge": {"diameter": "150 mm", "loss_coefficient": 2},
            "curve": {
                "units": {"flow": "L/s", "head": "m", "efficiency": "%", "npshr": "m"},
                "flow": [0, 25, 50, 75],
                "head": [28, 25.5, 20.5, 13],
                "efficiency": [0, 58, 77, 66],
                "npshr": [2, 2.3, 3.3, 5.5],
            },
            "signals": {
                role: signal(4 * number - 2 + at, f"P{number}_{role}", unit)
                for at, (role, unit) in enumerate(PUMP_SIGNALS)
            },
        }

    levels = {"stop_level": STOP, "start_level": START, "high_level": HIGH, "overflow_level": 6}
    return {
        "id": f"s{index}",
        "elevation": "10 m",
        "water_temperature": "15 degC",
        "wet_well": {"diameter": "2.4 m", **{key: f"{level} m" for key, level in levels.items()}},
        "force_main": {"diameter": "200 mm", "gauge_height": "1 m", "outlet_level": "16 m"},
        "signals": {"level": signal(0, "level", "m"), "discharge_pressure": signal(1, "pressure", "kPa")},
        "pumps": [pump(1), pump(2)],
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=serve.__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--hung", type=int, default=0, help="how many of them never answer")
    options = parser.parse_args()
    serve(options.count, options.hung)
