"""The manual is true as written.

The tutorial runs from top to bottom in an empty folder. Python and shell blocks are run, a TOML block that
opens with ``# NAME.toml`` is saved under that name, and a text block quotes what the commands above it print.
The Python blocks of each other page run in a copy of that folder, with the names that the tutorial says they
carry on from.
"""

import contextlib
import re
import shutil
import tomllib
from urllib.parse import unquote

import numpy as np
import pytest
import typer
from matplotlib import pyplot
from typer.testing import CliRunner

import driftline
from driftline.cli.main import app
from driftline.methods.registry import _METHODS
from tests.manual.pages import PAGES, TUTORIAL, blocks, commands, prose
from tools.public_surface import current

CARRIED_ON = ("driftline", "job", "records", "blocks")
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def by_page(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The folder, the Python names, and each quoted output with what was really printed."""
    folder, names, quotes, printed = tmp_path_factory.mktemp("tutorial"), {}, [], ""
    with contextlib.chdir(folder):
        for block in blocks(TUTORIAL):
            if block.language == "python":
                block.run(names)
            elif block.language == "toml":
                (folder / re.match(r"# (\S+\.toml)\n", block.text)[1]).write_text(block.text, "utf-8")
            elif block.language == "text":
                quotes.append((block, printed))
            else:
                assert len(commands(block.text)) == len(block.text.splitlines()), block
                runs = [CliRunner().invoke(app, one, catch_exceptions=False) for one in commands(block.text)]
                printed = "".join(run.output for run in runs)
                assert not any(run.exit_code for run in runs), printed
    return folder, names, quotes


def says(line, quoted):
    """Tell whether the words are the same, and the numbers to 1 %, or to one in a whole number."""
    if NUMBER.sub("#", line).split() != NUMBER.sub("#", quoted).split():
        return False
    pairs = zip(NUMBER.findall(line), NUMBER.findall(quoted), strict=True)
    return all(float(a) == pytest.approx(float(b), rel=0.01, abs=int(len(b) == 2)) for a, b in pairs)


def test_the_tutorial_quotes_what_its_commands_print(tutorial):
    _, _, quotes = tutorial
    assert quotes
    for block, printed in quotes:
        for quoted in block.text.splitlines():
            assert any(says(line, quoted) for line in printed.splitlines()), f"{block}: {quoted}\n{printed}"


def test_the_tutorials_intervals_hold_what_it_simulated(tutorial):
    folder, names, _ = tutorial
    for result in (driftline.load_result(folder / "march"), names["result"]):
        low, high = np.transpose([(one.stiffness.low, one.stiffness.high) for one in result.storeys])
        assert ((low < names["sound"]) & (names["sound"] < high)).all()
    assert (folder / "assessment" / "report.html").is_file()


@by_page([page for page in PAGES if page != TUTORIAL and blocks(page, "python")])
def test_python_blocks_run(page, tutorial, tmp_path, monkeypatch):
    folder, names, _ = tutorial
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "copy"))
    names = {name: names[name] for name in CARRIED_ON}
    for block in blocks(page, "python"):
        block.run(names)
    pyplot.close("all")


@pytest.mark.parametrize("block", [block for page in PAGES for block in blocks(page, "toml")], ids=str)
def test_toml_blocks_are_jobs(block):
    job = driftline.load_job(tomllib.loads(block.text))
    assert job.analysis.method in ("auto", "zhi", *_METHODS)


@by_page(PAGES)
def test_command_lines_parse(page):
    known = typer.main.get_command(app).commands
    lines = [line for block in blocks(page) if block.language != "text" for line in commands(block.text)]
    quoted = re.findall(r"`(driftline [^`]+)`", prose(page))
    mentions = [line for text in quoted for line in commands(" ".join(text.split()))]
    for name, *arguments in lines:
        known[name].make_context(name, arguments)
    # A sentence may leave out arguments, or put capitals in place of values.
    for name, *arguments in mentions:
        assert name in known or name in ("--help", "--version"), name
        for flag in (word.strip("[]") for word in arguments if word.lstrip("[").startswith("-")):
            assert any(flag in (*one.opts, *one.secondary_opts, "--help") for one in known[name].params), flag


def anchors(page):
    titles = re.findall(r"^#+ +(.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@by_page(PAGES)
def test_relative_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        # Listing the folder also catches a wrong letter case where the file system would let it pass.
        assert target.name in {path.name for path in target.parent.iterdir()}, link
        assert not anchor or anchor in anchors(target), link


def test_every_job_key_and_method_is_in_the_manual():
    text = "\n".join(prose(page) for page in PAGES if page.name != "api.md")
    code = [*re.findall(r"`[^`]+`", text), *(block.text for page in PAGES for block in blocks(page, "toml"))]
    words = set(re.findall(r"[\w-]+", " ".join(code).lower()))
    tables = {owner: keys for owner, keys in current().items() if owner.startswith("driftline.Job.")}
    assert not [
        (owner, key) for owner, keys in tables.items() for key in keys if key.split("=")[-1] not in words
    ]
