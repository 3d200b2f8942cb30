"""The manual's commands and examples work as they are written."""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import click
import pytest

from tests import tiny_feed
from tests.railway import OVERTAKE
from tests.system import up, wissel
from wissel_services.cli.main import COMMANDS, main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# These take an hour, or need a deployment. Their own tests run them; here their options are read.
ONLY_PARSED = {"study", "serve"}


def commands(text):
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words and Path(words[0]).name == "wissel":
            yield words[1:]


def parse(arguments):
    command, context = main, click.Context(main)
    while isinstance(command, click.Group):
        name, command, arguments = command.resolve_command(context, arguments)
    command.make_context(name, arguments)


def has_examples(page):
    blocks = BLOCK.findall(page.read_text())
    return any(language == "sh" and any(commands(text)) for language, _, text in blocks)


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch):
    """In a folder with a `feed.zip`, the page's own files, and a record if it needs one."""
    monkeypatch.chdir(tmp_path)
    every_year = tiny_feed.EVERY_DAY.replace("20241231", "20991231")
    shutil.make_archive(
        "feed", "zip", tiny_feed.write_feed(Path("gtfs"), OVERTAKE, calendar=every_year)
    )
    if "--data-dir DIR" in "".join(text for _, _, text in BLOCK.findall(page.read_text())):
        wissel("plan", "feed.zip", "--at", "10:00", "--bus", "--data-dir", "DIR")
    with ExitStack() as running:
        bus = {}
        for language, name, text in BLOCK.findall(page.read_text()):
            if name:
                Path(name).write_text(text)
            elif language == "python" and "import wissel\n" in text:
                subprocess.run([sys.executable, "-c", text], check=True)
            for arguments in commands(text) if language == "sh" else ():
                if arguments[0] in ONLY_PARSED or "--nats" in arguments:
                    parse(arguments)
                elif arguments[0] == "up":
                    running.close()
                    bus = {"WISSEL_NATS": running.enter_context(up(*arguments[1:])).nats}
                else:
                    assert arguments[0] != "disturb" or bus, "there is no system to disturb"
                    wissel(*arguments, env=bus if arguments[0] == "disturb" else {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_names_only_what_exists(page):
    """Its links, commands and make targets."""
    text, makefile = page.read_text(), (ROOT / "Makefile").read_text()
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    assert set(re.findall(r"`wissel ([a-z]+)", text)) <= set(COMMANDS)
    targets = " ".join(re.findall(r"^([a-z][\w -]*):", makefile, re.MULTILINE)).split()
    assert set(re.findall(r"(?:`|^)make ([\w-]+)(?:`| +#|$)", text, re.MULTILINE)) <= set(targets)
