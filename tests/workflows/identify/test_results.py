"""The command line, the results folder and the report."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import driftline
from driftline import InputError
from driftline.workflows.results import folder as storage


def run(*arguments):
    command = [sys.executable, "-m", "driftline", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, encoding="utf-8")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    done = run("demo", "-o", folder)
    assert done.returncode == 0, done.stderr
    assert "Stiffness (MN/m)" in done.stdout
    return folder


@pytest.fixture
def copy(demo, tmp_path):
    return Path(shutil.copytree(demo, tmp_path / "copy"))


def test_the_results_folder(demo):
    content = json.loads((demo / "result.json").read_text(), parse_constant=pytest.fail)
    assert content["format_version"] == 2
    assert content["version"] == driftline.__version__
    assert list(content["checksums"]) == ["records.csv"]
    assert content["storeys"][2]["stiffness"]["value"] == pytest.approx(5.8e8, rel=0.01)
    assert {"frequency", "damping", "shape"} <= content["modes"][0].keys()
    assert [sensor["role"] for sensor in content["sensors"]] == ["fit"] * 5 + ["check"]
    for name in ("acceleration", "displacement", "drift"):
        table = np.genfromtxt(demo / f"{name}.csv", delimiter=",", names=True)
        assert table.dtype.names == ("time", *(f"level_{level}" for level in range(9)))
    assert np.abs(table["level_3"]).max() / 3.2 == pytest.approx(
        content["storeys"][2]["peak_drift_ratio"]["value"]
    )
    page = (demo / "report.html").read_text("utf-8")
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)"', page))


def test_the_same_job_gives_the_same_files(demo, tmp_path):
    assert run("identify", demo / "job.toml", "-o", tmp_path).returncode == 0
    again = contents(tmp_path)
    assert "report.html" in again
    assert again == {name: contents(demo)[name] for name in again}


def test_the_site_demo_and_its_plot(tmp_path):
    result = driftline.demo("site", tmp_path)
    assert [layer.vs.value for layer in result.layers] == pytest.approx([160, 240, 200, 330, 520], rel=0.01)
    assert "Mean Vs" in result.summary()
    figure = result.plot()
    assert figure.axes[0].get_xlabel() == "Vs (m/s)"
    pyplot.close(figure)
    loaded = driftline.load_result(tmp_path)
    assert loaded.model_dump() == result.model_dump()
    np.testing.assert_allclose(loaded.histories.drift_sd, result.histories.drift_sd, rtol=1e-8)


def test_results_stored_in_each_format_version_still_open():
    folders = sorted((Path(__file__).parents[2] / "stored").glob("version-*"))
    assert len(folders) == storage.FORMAT_VERSION
    for folder in folders:
        result = driftline.load_result(folder)
        stored = json.loads((folder / "result.json").read_text())
        assert [dict(storey.stiffness) for storey in result.storeys] == [
            one["stiffness"] for one in stored["storeys"]
        ]
        assert result.histories.acceleration.shape == (200, 3)
        assert driftline.load_job(result.job).building.storeys == 2
        assert not driftline.compare(folder, folder).alarm


@pytest.mark.parametrize(
    ("name", "spoil", "words"),
    [
        (
            "result.json",
            lambda text: text.replace('"format_version": 2', '"format_version": 99'),
            "version 99",
        ),
        ("result.json", lambda text: text[:200], "damaged"),
        ("drift.csv", lambda text: "\n".join(text.splitlines()[:50]), "damaged"),
    ],
)
def test_a_newer_or_damaged_result_is_refused(copy, name, spoil, words):
    (copy / name).write_text(spoil((copy / name).read_text()))
    with pytest.raises(InputError, match=words):
        driftline.load_result(copy)


SMALL = {"building": {"storeys": 2, "mass": 1.0, "stiffness": 400.0}, "simulation": {"duration": 4}}


def test_an_interrupted_run_leaves_the_earlier_results_whole(copy, monkeypatch):
    before = contents(copy)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("driftline.report.pages.render", interrupt)
    with pytest.raises(KeyboardInterrupt):
        driftline.simulate(SMALL).save(copy)
    assert contents(copy) == before
    assert len(list(copy.iterdir())) == len(before)


def test_a_run_killed_while_moving_its_files_is_finished_by_the_next_reader(copy, monkeypatch):
    moved, move = [], Path.replace

    def die_on_the_third(path, target):
        if len(moved) == 2:
            raise SystemExit
        moved.append(move(path, target))

    result = driftline.simulate(SMALL)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", die_on_the_third)
        result.save(copy)
    np.testing.assert_allclose(driftline.load_result(copy).histories.drift, result.histories.drift, rtol=1e-8)
    assert not (copy / "drift_sd.csv").exists()
    assert (copy / "records.csv").exists()


def test_users_files_are_never_overwritten(copy, tmp_path):
    (tmp_path / "drift.csv").write_text("mine")
    with pytest.raises(InputError, match="not part of an earlier result"):
        driftline.simulate(SMALL).save(tmp_path)
    load = {"file": copy / "acceleration.csv", "channel": "level_0", "unit": "m/s2"}
    with pytest.raises(InputError, match="an input of this job"):
        driftline.simulate(SMALL | {"load": load}).save(copy)
    (tmp_path / "job.toml").write_text("mine")
    with pytest.raises(InputError, match="of its own"):
        driftline.demo("building", tmp_path)
    assert contents(tmp_path) == {"drift.csv": b"mine", "job.toml": b"mine"}


def test_users_text_stays_text(demo, tmp_path):
    job = driftline.load_job(demo / "job.toml")
    tables = job.model_dump() | {"name": "<script>alert(1)</script>"}
    names = ["<script>", "=cmd()", r"$\frac{$", "[bold]x", "一階", 'a,"b"']
    for sensor, name in zip(tables["sensor"], names, strict=True):
        sensor.update(name=name, file=demo / "records.csv")
    driftline.identify(tables).save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script>alert" not in page
    assert len(re.findall('<script(?! type="application/json)', page)) == 1
    assert "&lt;script&gt;" in page
    assert ",'=cmd() (m/s2)," in (tmp_path / "sensors_measured.csv").read_text("utf-8")
    assert [sensor.name for sensor in driftline.load_result(tmp_path).sensors] == names


def test_simulate_takes_the_base_sensors_record(copy, tmp_path):
    job = (copy / "job.toml").read_text().replace("[building]", "[building]\nstiffness = 8e8\ndamping = 0.02")
    (copy / "job.toml").write_text(job)
    assert run("simulate", copy / "job.toml", "-o", tmp_path / "out").returncode == 0
    result = driftline.load_result(tmp_path / "out")
    ground = driftline.read(copy / "records.csv")[0].values
    np.testing.assert_allclose(result.histories.acceleration[:, 0], ground, rtol=1e-7, atol=1e-12)
    assert result.modes[0].damping.value == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        ("records.csv", "absent.csv", 2, "absent.csv"),
        ('channel = "level 2"', 'channel = "roof"', 2, "roof"),
        ('channel = "level 2"', 'channel = "level 2"\nunit = "furlongs"', 2, "furlongs"),
        ("level = 8", "level = 9", 2, "above the roof"),
        ("[building]", "[analysis]\nwindow = [5, 5.2]\n[building]", 3, "too short"),
    ],
)
def test_bad_input_gets_one_message_and_keeps_the_earlier_results(copy, old, new, status, words):
    (copy / "job.toml").write_text((copy / "job.toml").read_text().replace(old, new))
    before = contents(copy)
    done = run("identify", copy / "job.toml", "-o", copy)
    assert done.returncode == status
    assert words in done.stderr
    assert done.stderr.count("Error") == 1
    assert "Traceback" not in done.stderr
    assert contents(copy) == before
