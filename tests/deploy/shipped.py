"""The files under deploy/."""

import re
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
DOCKER = ROOT / "deploy" / "docker"
UNIT = (ROOT / "deploy" / "systemd" / "wetwell.service").read_text()
SERVICES = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
REQUIRED = re.compile(r"\$\{(\w+):\?[^}]+\}")


def environment(service):
    """As Compose would fill it in, with each password after its variable's name."""
    return {name: REQUIRED.sub(r"secret-\1", value) for name, value in SERVICES[service]["environment"].items()}
