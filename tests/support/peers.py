"""Starting real programs on loopback, and waiting on conditions."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time

import pytest

WETWELL = [sys.executable, "-m", "monitor"]


def missing(what, install):
    """Skip for want of a peer; in CI, where all are installed, fail."""
    message = f"{what} is not installed: {install}"
    if os.environ.get("WETWELL_REQUIRE_PEERS"):
        pytest.fail(message)
    pytest.skip(message)


def program(name, package=None):
    found = shutil.which(name, path=os.environ.get("PATH", "") + os.pathsep + "/usr/sbin")
    return found or missing(name, f"apt-get install {package or name}")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what="the condition", timeout=60.0):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"gave up waiting for {what}")
        time.sleep(0.05)
    return value


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def process(command, port=None, **options):
    """Run a command for the length of the block, first waiting until it listens on `port`."""
    child = subprocess.Popen([str(word) for word in command], **options)
    try:
        if port is not None:
            wait_for(lambda: child.poll() is not None or listening(port), f"{command[0]} on port {port}")
            assert child.poll() is None, f"{command[0]} exited with {child.returncode}"
        yield child
    finally:
        child.terminate()
        try:
            child.wait(15)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def wetwell(*words, **options):
    """Run the command as a user would."""
    return subprocess.run([*WETWELL, *map(str, words)], capture_output=True, text=True, check=False, **options)
