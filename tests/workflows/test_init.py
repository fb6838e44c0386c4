import re
import tomllib

import numpy as np
import openpyxl
import pytest
import typer
from typer.testing import CliRunner

import driftline
from driftline.cli.records import init as command
from driftline.errors import InputError
from driftline.report.analysis.summary import sensor_table
from driftline.workflows.init import init
from driftline.workflows.inputs.prepare import prepare
from driftline.workflows.job.file import load_job


def fill(draft, key, *values):
    remaining = iter(values)
    return re.sub(f'(?m)^{key} = "FILL IN"', lambda _: f"{key} = {next(remaining)}", draft)


def test_a_draft_says_what_to_fill_and_then_runs(frame, tmp_path):
    np.savetxt(tmp_path / "bare.txt", frame.values[:, [0, 3]])
    job = tmp_path / "jobs" / "job.toml"
    job.parent.mkdir()
    draft = init([tmp_path / "bare.txt"], job.parent)
    job.write_text(draft)
    with pytest.raises(InputError, match=r"'storeys' in \[building\]; 'level' in sensors 1, 2; 'unit'.*'dt'"):
        load_job(job)
    for key, values in {"storeys": [5], "level": [0, 5], "unit": ['"m/s2"'] * 2, "dt": [0.01] * 2}.items():
        draft = fill(draft, key, *values)
    job.write_text(draft)
    np.testing.assert_allclose(prepare(job).building[0].observations.values, frame.values[:, [0, 3]])


def test_names_stay_text_and_other_quantities_are_left_out(tmp_path):
    rows = "".join(f"{i / 100},{i % 7},{i % 5}\n" for i in range(50))
    (tmp_path / "a.csv").write_text('time (s),"a\\b""] #x (g)",jack (kN)\n' + rows)
    (sensor,) = tomllib.loads(init(tmp_path / "a.csv", tmp_path))["sensor"]
    assert sensor == {"level": "FILL IN", "file": "a.csv", "channel": 'a\\b"] #x'}


def test_the_command_prints_or_writes_but_never_overwrites(tmp_path):
    app, record, job = typer.Typer(), tmp_path / "a.txt", tmp_path / "job.toml"
    app.command()(command)
    np.savetxt(record, np.sin(np.arange(50)))
    assert "[[sensor]]" in CliRunner().invoke(app, [str(record)]).stdout
    assert CliRunner().invoke(app, [str(record), "-o", str(job)]).exit_code == 0
    assert 'file = "a.txt"' in job.read_text()
    job.write_text("mine")
    assert "exists already" in str(CliRunner().invoke(app, [str(record), "-o", str(job)]).exception)
    assert job.read_text() == "mine"


def test_berkeley_from_its_zip(measured, tmp_path):
    draft = init((measured / "berkeley-1103").glob("*.zip"), tmp_path)
    places = re.findall(r"(?m)^# (4th|Basement|Roof).*\n\[\[sensor", draft)
    levels = [{"4th": 4, "Basement": 0, "Roof": 13}[place] for place in places]
    assert len(levels) == 12 and draft.count("# [[sensor]]") == 2
    draft = fill(fill(draft, "storeys", 13), "level", *levels)
    vertical = re.findall(r"(?m)^# (file = .*)\n# (channel = .*)", draft)[0]
    (tmp_path / "job.toml").write_text("\n".join([draft, "[[sensor]]", "level = 0", *vertical]))
    found = driftline.identify(tmp_path / "job.toml")
    assert [analysis.azimuth for analysis in found.analyses] == [351, 261]
    assert [one.modes[0].frequency.value for one in found.analyses] == pytest.approx([1.22, 1.05], rel=0.05)
    assert [sensor.name for sensor in found.sensors if not sensor.used] == [
        "1103.HN2.NP.4E",
        "1103.HNZ.NP.BE",
    ]
    found.save(tmp_path)
    loaded = driftline.load_result(tmp_path).analyses[1].histories
    np.testing.assert_allclose(loaded.drift, found.analyses[1].histories.drift, rtol=1e-8)
    faults = [(one.code, *one.sensors) for one in found.notices if one.sensors and one.code != "reading"]
    assert faults == [("wrong-level", "1103.HN2.NP.4E"), ("sensor-not-fitted", "1103.HNZ.NP.BE")]
    assert [max(one.shares, key=one.shares.get) for one in found.coupled_modes[:3]] == ["y", "x", "twist"]
    # The difference of the roof's east and west records peaks at 1.55 Hz.
    assert found.coupled_modes[2].frequency.value == pytest.approx(1.55, rel=0.08)
    assert "edges-unknown" in [one.code for one in found.notices]
    assert found.storeys[0].torsional_stiffness is None


def test_levels_are_filled_in_and_locations_reach_the_report(frame, tmp_path):
    sheets = {"Basement": 0, "3rd floor": 2, "Roof <b>": 3}
    book = openpyxl.Workbook()
    for title, column in sheets.items():
        sheet = book.create_sheet(title)
        for row in [
            ("time (s)", f"a{column} (g)"),
            *zip(np.arange(1500) / 100, frame.values[:, column] / 100, strict=False),
        ]:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    draft = init(tmp_path / "a.xlsx", tmp_path)
    assert re.findall(r"(?m)^level = (\S+)  # CHECK", draft) == ["0", "3", '"roof"']
    (tmp_path / "job.toml").write_text(fill(draft, "storeys", 5))
    result = driftline.identify(tmp_path / "job.toml")
    assert [(one.position, one.location) for one in result.sensors] == list(
        zip((0, 3, 5), sheets, strict=True)
    )
    assert sensor_table(result.analyses[0], result).rows[-1][2].endswith("Roof <b>")
