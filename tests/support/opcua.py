"""npm's node-opcua as a server that the test fills and changes."""

import contextlib
import json
import subprocess

from tests.support.node import NODE, node
from tests.support.peers import free_port, process

USER = {"username": "reader", "password": "s3cret-word"}


class Server:
    def __init__(self, child, port):
        self.child, self.port, self.url = child, port, f"opc.tcp://127.0.0.1:{port}"

    def do(self, command, **arguments):
        print(json.dumps({"do": command, **arguments}), file=self.child.stdin, flush=True)
        while (line := self.child.stdout.readline()) != "ok\n":
            assert line, "the OPC UA server has exited"

    def add(self, *names, at, value=0, kind="Double", history=True):
        self.do("add", names=names, kind=kind, history=history, first=[1000 * at, value])

    def set(self, *values):
        """Each is a name, seconds since 1970, a value, and perhaps the name of a status."""
        self.do("set", values=[(name, round(1000 * at), *rest) for name, at, *rest in values])


@contextlib.contextmanager
def opcua_server(folder, port=None):
    """It listens once it is told to `start`. Its nodes are ns=2;s=NAME."""
    port = port or free_port()
    command = [node("node-opcua"), NODE / "opcua_server.js", port, folder]
    with process(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        try:
            yield Server(child, port)
        finally:
            child.kill()
