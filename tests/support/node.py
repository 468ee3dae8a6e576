"""The npm packages of tests/node."""

from pathlib import Path

from tests.support.peers import missing, program

NODE = Path(__file__).parents[1] / "node"


def node(*packages):
    """The path of Node, if it and these packages are installed."""
    for package in packages:
        if not (NODE / "node_modules" / package).exists():
            missing(package, "npm install --prefix tests/node")
    return program("node", "nodejs")
