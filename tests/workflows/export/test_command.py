"""What is refused, what is never overwritten, and that names stay text."""

import ast
import shutil
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from typer.testing import CliRunner

import driftline
from driftline import AnalysisError, InputError, Notice
from driftline.cli.main import app
from driftline.models import ground_motion
from driftline.workflows.export.opensees import opensees_script
from driftline.workflows.export.pelicun import pelicun_demands
from driftline.workflows.export.pystrata import pystrata_script, pystrata_table
from tests.workflows.export import cases

PIECES = [*"'\"\\\n\r\0\f#=@é棟\u2028\ud800 ", '"""', "{{ 1 }}", "exit()"]


@cache
def both():
    return cases.simulated(tables={"site": cases.SOIL})


@cache
def written(writer, name):
    notices = [Notice("poor-fit", f"Sensor '{name}' is off.")]
    return writer(both().model_copy(update={"name": name, "notices": notices}))[0]


def heading(script):
    return script[: script.index("\nDEFAULT = ")].encode("utf-8")


@given(st.lists(st.sampled_from(PIECES)).map("".join))
@example('=1+1"""\nraise SystemExit # \\')
def test_names_stay_text_in_scripts(name):
    for writer in (opensees_script, pystrata_script):
        tree, plain = (ast.parse(heading(written(writer, one))) for one in (name, "plain"))
        (text,) = (
            one.value for one in tree.body if isinstance(one, ast.Assign) and one.targets[0].id == "NAME"
        )
        assert text.value == name
        text.value = "plain"
        assert ast.dump(tree) == ast.dump(plain)
        assert len({written(writer, one).partition("\nDEFAULT = ")[2] for one in (name, "plain")}) == 1


@pytest.mark.parametrize("writer", [pelicun_demands, pystrata_table])
def test_names_do_not_reach_tables(writer):
    assert written(writer, '=1+1,"\n') == written(writer, "plain")


def test_the_command_replaces_a_file_only_when_told_to(tmp_path):
    path = tmp_path / "model.py"
    path.write_text("mine")
    arguments = ["export", str(cases.VERSION_1), "--to", "opensees", "-o", str(path)]
    assert "--overwrite" in str(CliRunner().invoke(app, arguments).exception)
    assert path.read_text() == "mine"
    assert CliRunner().invoke(app, [*arguments, "--overwrite"]).exit_code == 0
    assert "def build(" in path.read_text("utf-8")
    assert CliRunner().invoke(app, arguments).exit_code == 0
    assert [one.name for one in tmp_path.iterdir()] == ["model.py"]


def test_a_results_file_is_never_replaced(tmp_path):
    folder = shutil.copytree(cases.VERSION_1, tmp_path / "result")
    with pytest.raises(InputError, match="part of a result"):
        driftline.export(folder, "pelicun", folder / "drift.csv", overwrite=True)
    driftline.export(folder, "pelicun", folder / "demands.csv")
    driftline.load_result(folder)


def test_a_record_is_never_replaced(tmp_path):
    record = tmp_path / "record.csv"
    np.savetxt(record, ground_motion(2, 0.01))
    load = {"file": record, "dt": 0.01, "unit": "m/s2"}
    result = driftline.simulate({"building": cases.STOREYS, "load": load})
    with pytest.raises(InputError, match="an input"):
        driftline.export(result, "pelicun", record, overwrite=True)


@pytest.mark.parametrize(
    ("to", "name", "words"),
    [
        ("sap2000", "model.py", "Use one of: opensees, pelicun, pystrata"),
        ("pelicun", "demands.txt", "must end in .csv"),
        ("opensees", "openseespy.py", "hide the package"),
        ("opensees", "folder.py", "is a folder"),
        ("opensees", "file/model.py", "cannot be written"),
        ("pystrata", "soil.py", "has no site"),
    ],
)
def test_a_wrong_request_is_named(to, name, words, tmp_path):
    (tmp_path / "folder.py").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=words):
        driftline.export(cases.VERSION_1, to, tmp_path / name)


@pytest.mark.parametrize(("to", "name"), [("opensees", "model.py"), ("pelicun", "demands.csv")])
def test_a_site_has_no_building(to, name, tmp_path):
    with pytest.raises(InputError, match="of a site"):
        driftline.export(both().model_copy(update={"analyses": both().analyses[1:]}), to, tmp_path / name)


def test_without_a_model_only_the_measured_demands_are_exported(tmp_path, caplog):
    result = both().model_copy(update={"notices": [Notice("no-model", "Nothing explains the records.")]})
    with pytest.raises(AnalysisError, match=r"no model to export\. Nothing explains"):
        driftline.export(result, "opensees", tmp_path / "model.py")
    assert not list(tmp_path.iterdir())
    driftline.export(result, "pelicun", tmp_path / "demands.csv")
    assert "Nothing explains" in caplog.text
