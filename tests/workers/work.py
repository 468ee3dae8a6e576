"""What the tests' worker processes do."""

import os
import signal
import time

from monitor.model.errors import InputError


def total(name, items):
    if name == "refused":
        raise InputError("refused cannot be added up")
    if name == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    print("this must not pass for a message")
    return sum(items), os.getpid()


def add(amount, state):
    """A step of a chain."""
    return (state + amount, os.getpid()), state + amount


def wait_for_file(path, state):
    while not path.exists():
        time.sleep(0.01)
    return "found", state


def for_ever(path):
    path.write_text(str(os.getpid()))
    time.sleep(600)
