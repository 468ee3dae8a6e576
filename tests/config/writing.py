"""Station files written from text."""

import textwrap

import pytest

from monitor.config import load
from monitor.model.errors import InputError

LEVEL = "signals: {level: {tag: L, unit: m}}"


def loaded(folder, text, **options):
    (folder / "station.yaml").write_text(textwrap.dedent(text), encoding="utf-8")
    return load(folder / "station.yaml", **options)


def refusal(folder, text, **options):
    with pytest.raises(InputError) as raised:
        loaded(folder, text, **options)
    return str(raised.value).replace(f"{folder / 'station.yaml'}", "station.yaml")
