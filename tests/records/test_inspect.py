import json

import pytest
import typer
from typer.testing import CliRunner

from driftline.cli.records import inspect
from tests.records import record_files as files


def run(*arguments):
    app = typer.Typer()
    app.command()(inspect)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def test_json_gives_peaks_in_si_and_null_for_the_unknown(tmp_path):
    (tmp_path / "a.smc").write_bytes(files.smc())
    (tmp_path / "b.csv").write_text("roof,dead\n1.5,\n-2.5,\n0.5,\n")
    smc, roof, dead = json.loads(run(tmp_path / "a.smc", tmp_path / "b.csv", "--json"))
    assert (smc["file"], smc["samples"], smc["dt"]) == (str(tmp_path / "a.smc"), files.COUNT, files.DT)
    assert (smc["quantity"], smc["peak"]) == ("acceleration", pytest.approx(files.PEAK / 100))
    assert smc["start"] == "2024-03-06T12:00:00+00:00"
    assert (roof["number"], roof["name"], roof["dt"], roof["quantity"], roof["peak"]) == (
        1,
        "roof",
        None,
        None,
        2.5,
    )
    assert (dead["peak"], dead["missing"]) == (None, 3)


def test_names_are_printed_as_plain_text(tmp_path):
    (tmp_path / "a.csv").write_text("[/bold]x,\x1b[2Jy\n1.5,1\n-2.5,3\n0.5,2\n")
    output = run(tmp_path / "a.csv", "--dt", 0.02)
    assert "[/bold]x" in output
    assert "?[2Jy" in output
    assert "0.02" in output
