"""Each command's help is whole and plain, whatever the release of Typer."""

import re

import pytest
import typer
from typer.testing import CliRunner

from driftline.cli.main import app
from driftline.cli.usage import Command


@pytest.mark.parametrize("function", [one.callback for one in app.registered_commands])
def test_help_describes_every_argument_and_option(function):
    alone = typer.Typer(add_completion=False, rich_markup_mode=None)
    alone.command(cls=Command)(function)
    text = " ".join(CliRunner().invoke(alone, ["--help"], catch_exceptions=False).output.split())
    for parameter in typer.main.get_command(alone).params:
        assert " ".join(parameter.help.split()[:3]) in text
    assert not re.search(r"[{}]|\[\[|<list|<path>", text)
