"""The command and its report, around a small stand-in for the papers' long runs."""

import json

import numpy as np
import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import driftline
from driftline.cli.main import app
from driftline.reproduction import run
from driftline.reproduction.result import Curve, ExhibitColumn, ExhibitTable, Figure, Panel, Paper


@pytest.fixture(autouse=True)
def stand_in(monkeypatch):
    def paper(name, full, progress):
        columns = [
            ExhibitColumn(heading="Case"),
            *(ExhibitColumn(heading="k", source=one, style=".1f") for one in ("published", "default")),
        ]
        table = ExhibitTable(
            key=f"{name}-table", title="Table 1", columns=columns, rows=[["a < b", -0.01, np.nan]]
        )
        curves = [
            Curve(label=style, x=[1, 2, 3], y=[1, np.nan, 3], style=style, low=[0.5, 1, 2], high=[2, 3, 4])
            for style in ("line", "points", "bars")
        ]
        panel = Panel(title="Storeys", x_label="Storey", y_label="Error (%)", curves=curves, y_log=True)
        figure = Figure(key=f"{name}-figure", title="Figure 1", panels=[panel])
        return Paper(
            name=name,
            citation="",
            setting=[f"full: {full}"],
            headline=table,
            differences=[],
            exhibits=[figure],
        )

    monkeypatch.setattr(run, "_run", paper)


@pytest.mark.parametrize(("arguments", "names"), [([], list(run.PAPERS)), (["pkf_ui", "--full"], ["PKF-UI"])])
def test_the_command_writes_one_report(tmp_path, arguments, names):
    done = CliRunner().invoke(app, ["reproduce", *arguments, "-o", str(tmp_path)], catch_exceptions=False)
    assert "a < b  0.0        -" in done.output
    result = json.loads((tmp_path / "result.json").read_text("utf-8"))
    assert [paper["name"] for paper in result["papers"]] == names
    assert result["papers"][0]["headline"]["rows"] == [["a < b", -0.01, None]]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("<img") == len(names) and "a &lt; b" in page and "://" not in page
    assert f"full: {'--full' in arguments}" in page


def test_a_figure_is_drawn_by_its_key():
    result = driftline.reproduce("zhi")
    assert result.plot("Zhi-figure").axes[0].get_ylabel() == "Error (%)"
    pyplot.close("all")
    with pytest.raises(driftline.InputError, match="The figures are: Zhi-figure"):
        result.plot("Zhi-table")


def test_an_unknown_paper_is_refused_with_the_names():
    with pytest.raises(driftline.InputError, match="Zhi, H-fractional, Concha, PKF-UI, Atwood"):
        driftline.reproduce("Newmark")
