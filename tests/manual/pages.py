"""Reading the README and the pages under docs/."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, *languages):
    """The (language, text) of each fenced block; of those languages, if any is given."""
    return [block for block in _BLOCK.findall(text_of(name)) if not languages or block[0] in languages]


def prose(name):
    return _BLOCK.sub("", text_of(name))


def commands(text):
    """The words after `wetwell`, for each line that runs it."""
    found = re.findall(r"(?:^|^\$ |/bin/|Scripts\\|exec wetwell )wetwell ([^|>\n]+)", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in found]
