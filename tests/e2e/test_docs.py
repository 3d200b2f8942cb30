"""The manual's commands and examples work as they are written."""

import re
import runpy
import shlex
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import click
import pytest
from click.testing import CliRunner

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
    return any(
        any(commands(text)) if language == "sh" else "import wissel\n" in text
        for language, _, text in BLOCK.findall(page.read_text())
    )


class Reader:
    """Follows a page from the top, as its reader would."""

    def __init__(self, page, running, wissel_replay):
        self.text, self.running, self.wissel_replay = page.read_text(), running, wissel_replay
        self.bus, self.printed = {}, ""
        before, *after = self.text.split("\nwissel disturb")
        starts = re.findall(r"^wissel up.*", before, re.MULTILINE) if after else []
        self.disturbed = next(commands(starts[-1])) if starts else None
        """The `up` that the page goes on to disturb, if any."""

    def follow(self):
        for language, name, text in BLOCK.findall(self.text):
            if name:
                Path(name).write_text(text)
            if language == "python" and name.startswith("test_"):
                (test,) = (one for key, one in runpy.run_path(name).items() if key[:5] == "test_")
                test(self.wissel_replay)
            elif language == "python" and "import wissel\n" in text:
                exec(text, {})
            elif language == "output":
                printed = " ".join(self.printed.split())
                absent = [x for x in text.splitlines() if " ".join(x.split()) not in printed]
                assert not absent, f"the page quotes {absent}, but this came:\n{self.printed}"
            elif language == "sh":
                for arguments in commands(text):
                    self.run(arguments)

    def run(self, arguments):
        if arguments[0] in ONLY_PARSED or "--nats" in arguments:
            parse(arguments)
        elif arguments[0] == "up" and arguments == self.disturbed:
            self.bus = {"WISSEL_NATS": self.running.enter_context(up(*arguments[1:])).nats}
        elif arguments[0] == "up":
            # Nothing talks to it, so it may end when it has read its options and its files.
            with patch("wissel_services.cli.up.compile_kernel", sys.exit):
                result = CliRunner().invoke(main, arguments, catch_exceptions=False)
            assert result.exit_code == 0, result.output
        elif arguments[0] == "disturb":
            assert self.bus, "there is no system to disturb"
            self.printed = wissel(*arguments, env=self.bus).stdout
        else:
            self.running.close()
            self.printed = wissel(*arguments).stdout


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch, wissel_replay):
    """In a folder with a `feed.zip`, the examples, and the files that the page shows."""
    monkeypatch.chdir(tmp_path)
    every_year = tiny_feed.EVERY_DAY.replace("20241231", "20991231")
    shutil.make_archive(
        "feed", "zip", tiny_feed.write_feed(Path("gtfs"), OVERTAKE, calendar=every_year)
    )
    Path("examples").symlink_to(ROOT / "examples")
    with ExitStack() as running:
        Reader(page, running, wissel_replay).follow()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_names_only_what_exists(page):
    """Its links, commands and make targets."""
    text, makefile = page.read_text(), (ROOT / "Makefile").read_text()
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    assert set(re.findall(r"`wissel ([a-z]+)", text)) <= set(COMMANDS)
    targets = " ".join(re.findall(r"^([a-z][\w -]*):", makefile, re.MULTILINE)).split()
    assert set(re.findall(r"(?:`|^)make ([\w-]+)(?:`| +#|$)", text, re.MULTILINE)) <= set(targets)
