"""What the README and the docs point at exists: files, headings, commands, flags and Python names."""

import re
from importlib import import_module

import pytest
from typer.main import get_command

from monitor.cli import build
from tests.manual.pages import PAGES, ROOT, blocks, commands, prose, text_of

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


def is_real(words):
    command, rest = get_command(build()), list(words)
    while rest and hasattr(command, "commands") and not rest[0].startswith("-"):
        if (command := command.commands.get(rest.pop(0))) is None:
            return False
    flags = {"--help", *(flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts))}
    return {flag for word in rest for flag in re.findall(r"^\[?(--?[a-z][a-z-]*)", word)} <= flags


def test_the_checks_can_fail():
    assert [is_real(words) for words in commands("wetwell runs\nwetwell run --fast\nwetwell notify try")] == [False] * 3
    assert not any(resolves(PAGES[0], link) for link in ("docs/none.md", "#none", "docs/modbus.md#none"))


@each_page
def test_links_resolve(page):
    links = re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose(page))
    assert [link for link in links if not resolves(page, link)] == []


@each_page
def test_commands_and_their_flags_are_real(page):
    inline = [span.replace("\n", " ") for span in re.findall(r"`([^`]+)`", prose(page))]
    shown = commands("\n".join([*(text for _, text in blocks(page)), *inline]))
    assert [words for words in shown if not is_real(words)] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of("README.md")] == []


def test_every_command_is_in_the_manual():
    manual = "".join(map(text_of, PAGES))
    assert [name for name in get_command(build()).commands if f"wetwell {name}" not in manual] == []


@pytest.mark.parametrize("package", ["hydraulics", "simulator"])
def test_a_promised_package_offers_what_its_page_names(package):
    assert f"`monitor.{package}`" in text_of("README.md")
    module, page = import_module(f"monitor.{package}"), text_of(ROOT / "docs" / f"{package}.md")
    named = {*re.findall(r"`(\w+)`", page), *re.findall(r"\w+", " ".join(re.findall(r" import (.*)", page)))}
    offered = {name for name in named & set(vars(module)) if not isinstance(getattr(module, name), type(re))}
    assert offered == set(module.__all__)
