"""Processor time per Modbus poll: Wetwell beside a bare pymodbus loop and modpoll, in turn on the same devices.

    python benchmarks/poll_cpu.py
    python benchmarks/poll_cpu.py --devices 100 --seconds 10

Each reads ten float32 values from every device once a second. The devices count the polls.

- Wetwell is `wetwell run`. The target is for its threads that poll, decode, commit and compact. The whole daemon, which
  also analyzes and raises alarms, is shown beside that.
- The pymodbus loop has a connection to each device, and neither decodes nor stores. It spreads its polls over the
  second as Wetwell does.
- modpoll decodes, but stores nothing. It takes one address only, so it reads every device back to back over a single
  connection, which favours it. It is installed in a temporary environment, unless --modpoll names the program.

The store first packs its readings after 20 minutes, so --seconds 1500 takes that in too.
It needs Linux, and exits with 1 if a target is missed.
"""

import argparse
import asyncio
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import devices
import psutil

MODPOLL = "modpoll==1.6.0"
MOST_TIMES_BARE = 2
STEPS_A_SECOND = 20
COLLECTING_THREADS = ("collecting", "storing readings", "housekeeping")
ANALYSIS_SETTLES_S = 5


class Cost(NamedTuple):
    polls_a_second: float
    microseconds: float  # a poll


def run_bare(ports):
    from pymodbus.client import AsyncModbusTcpClient

    async def poll(port, phase):
        client = AsyncModbusTcpClient("127.0.0.1", port=port)
        await client.connect()
        while True:
            await asyncio.sleep(1 - (time.monotonic() - phase) % 1)
            await client.read_holding_registers(0, count=2 * devices.SIGNALS, device_id=1)

    async def poll_all():
        await asyncio.gather(*(poll(port, at % STEPS_A_SECOND / STEPS_A_SECOND) for at, port in enumerate(ports)))

    asyncio.run(poll_all())


def run_wetwell(config):
    """The command itself, and a thread that answers each line of input with the collecting threads' time so far."""
    from monitor.cli import build

    def answer():
        try:
            for _ in sys.stdin:
                threads = {thread.name: thread.ident for thread in threading.enumerate()}
                clocks = [time.pthread_getcpuclockid(threads[name]) for name in COLLECTING_THREADS]
                print(sum(map(time.clock_gettime, clocks)), flush=True)
        finally:
            os.kill(os.getpid(), signal.SIGTERM)  # so that neither process waits for the other for ever

    threading.Thread(target=answer, daemon=True).start()
    build()(["run", config])


@contextmanager
def running(command, log):
    with log.open("w") as errors:
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, text=True)
    try:
        yield child
    except BaseException:
        print(log.read_text()[-2000:], file=sys.stderr)
        raise
    finally:
        child.terminate()
        child.communicate()


def measure(child, ports, seconds, *more_clocks):
    """A cost for the whole process, and one for each further clock, once every device is being polled."""
    before = {port: devices.reads(port) for port in ports}
    for port in ports:
        while devices.reads(port) < before[port] + 2:
            if child.poll() is not None:
                raise SystemExit(f"{child.args[0]} exited with {child.returncode}")
            time.sleep(0.2)
    time.sleep(ANALYSIS_SETTLES_S)
    clocks = [lambda: sum(psutil.Process(child.pid).cpu_times()[:2]), *more_clocks]

    def mark():
        return time.monotonic(), [clock() for clock in clocks], sum(map(devices.reads, ports))

    began, used_before, polls_before = mark()
    time.sleep(seconds)
    ended, used, polls = mark()
    polls -= polls_before
    return [Cost(polls / (ended - began), 1e6 * (b - a) / polls) for a, b in zip(used_before, used, strict=True)]


def measure_wetwell(folder, ports, seconds):
    config = folder / "station.yaml"
    config.write_text(json.dumps(devices.station_file(ports) | {"web": {"enabled": False}}))
    with running([sys.executable, __file__, "--as-wetwell", config], folder / "wetwell.log") as child:

        def collecting():
            print(file=child.stdin, flush=True)
            return float(child.stdout.readline())

        return measure(child, ports, seconds, collecting)


def measure_bare(folder, ports, seconds):
    with running([sys.executable, __file__, "--as-bare", *map(str, ports)], folder / "bare.log") as child:
        return measure(child, ports, seconds)[0]


def measure_modpoll(folder, ports, seconds, program):
    rows = []
    for number in range(len(ports)):
        rows += [f"device,s{number},1", f"poll,holding_register,0,{2 * devices.SIGNALS},BE_BE"]
        rows += [f"ref,v{place},{2 * place},float32,r" for place in range(devices.SIGNALS)]
    (folder / "modpoll.csv").write_text("\n".join(rows))
    where = ["--tcp", "127.0.0.1", "--tcp-port", str(ports[0]), "--config", folder / "modpoll.csv"]
    pace = ["--rate", "1", "--interval", "0", "--daemon", "--loglevel", "WARNING"]
    with running([program, *where, *pace], folder / "modpoll.log") as child:
        return measure(child, ports[:1], seconds)[0]


def install_modpoll(folder):
    """Apart, as it needs an older pymodbus."""
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "--quiet", "--disable-pip-version-check", MODPOLL], check=True)
    return folder / "bin/modpoll"


def compare(count, seconds, modpoll):
    with tempfile.TemporaryDirectory() as name, devices.serving(count) as ports:
        folder = Path(name)
        modpoll = modpoll or install_modpoll(folder / "modpoll")
        bare = measure_bare(folder, ports, seconds)
        other = measure_modpoll(folder, ports, seconds, modpoll)
        whole, collecting = measure_wetwell(folder, ports, seconds)
    print(f"{count:,} devices, each read once a second for {seconds:g} s\n")
    print("| | Polls a second | CPU a poll | Times the bare loop |\n|---|---|---|---|")
    rows = {
        "Bare pymodbus loop": bare,
        "modpoll, storing nothing": other,
        "Wetwell: polling, decoding and storing": collecting,
        "Wetwell: the whole daemon": whole,
    }
    for title, cost in rows.items():
        ratio = cost.microseconds / bare.microseconds
        print(f"| {title} | {cost.polls_a_second:,.0f} | {cost.microseconds:,.0f} µs | {ratio:.2f} |")
    targets = {
        f"at most {MOST_TIMES_BARE} times the bare loop": collecting.microseconds
        <= MOST_TIMES_BARE * bare.microseconds,
        "less than modpoll": collecting.microseconds < other.microseconds,
        "at the bare loop's pace": collecting.polls_a_second > 0.95 * bare.polls_a_second,
    }
    print("", *(f"{'Met' if met else 'MISSED'}: {target}" for target, met in targets.items()), sep="\n")
    return all(targets.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--devices", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=120, help="for each of the three")
    parser.add_argument("--modpoll", type=Path, help="the program, if it is installed already")
    parser.add_argument("--as-bare", type=int, nargs="+", help=argparse.SUPPRESS)
    parser.add_argument("--as-wetwell", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_bare:
        run_bare(options.as_bare)
    elif options.as_wetwell:
        run_wetwell(options.as_wetwell)
    else:
        sys.exit(not compare(options.devices, options.seconds, options.modpoll))
