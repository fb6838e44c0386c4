import json
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import driftline
from driftline import InputError
from driftline.cli.main import app
from driftline.workflows.results.lock import holding
from driftline.workflows.simulate.demos import write_demo
from tests.workflows.batch.conftest import no_page, ran  # noqa: F401

pytestmark = pytest.mark.usefixtures("no_page")

MODEL = {"storeys": 2, "mass": 1e5, "stiffness": 1e8}
SENSORS = [{"level": 0}, {"level": 2}]
JOB = {"building": MODEL, "sensor": SENSORS}
NAMES = ["result.json", "report.html", "track.csv", "drift.csv", "summary.csv", "job.toml", "records.csv"]
NAMES += ["checkpoint.jsonl", "notes.txt", "earlier-identify-1", "items/event/drift.csv"]


@pytest.fixture(scope="module")
def results():
    simulated = driftline.simulate(JOB | {"simulation": {"duration": 10, "dt": 0.02, "noise": 0.02}})
    given = {"data": simulated.histories.measured, "dt": 0.02, "unit": "m/s2"}
    identified = driftline.identify(JOB, **given)
    return {
        "simulate": simulated,
        "identify": identified,
        "track": driftline.track(JOB, **given),
        "compare": driftline.compare(identified, identified),
    }


def files(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_another_commands_results_are_moved_aside(results, tmp_path, caplog):
    results["identify"].save(tmp_path)
    baseline = files(tmp_path)
    results["track"].save(tmp_path)
    assert files(tmp_path / "earlier-identify-1") == baseline
    assert caplog.messages == [
        f"The earlier results of 'identify' were moved to {tmp_path / 'earlier-identify-1'}."
    ]
    with pytest.raises(InputError, match=r"moved to .*earlier-identify-1"):
        driftline.compare(tmp_path, results["identify"])
    results["track"].save(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {
        "earlier-identify-1",
        "report.html",
        "result.json",
        "track.csv",
    }


def test_an_input_among_the_earlier_results_stays_and_is_copied(results, tmp_path):
    results["simulate"].save(tmp_path)
    before, record = files(tmp_path), tmp_path / "sensors_measured.csv"
    sensors = [one | {"file": record, "channel": n} for n, one in enumerate(SENSORS, start=1)]
    driftline.track(JOB | {"sensor": sensors}).save(tmp_path)
    assert files(tmp_path / "earlier-simulate-1") == before
    assert record.read_bytes() == before[record.name]


def test_a_run_killed_while_moving_results_aside_is_finished_by_the_next(results, tmp_path, monkeypatch):
    results["identify"].save(tmp_path)
    before, moved, move = files(tmp_path), [], Path.replace

    def die_on_the_third(path, target):
        if len(moved) == 2:
            raise SystemExit
        moved.append(move(path, target))

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", die_on_the_third)
        results["simulate"].save(tmp_path)
    assert driftline.load_result(tmp_path).command == "simulate"
    assert files(tmp_path / "earlier-identify-1") == before


def test_a_result_of_format_version_1_is_moved_aside(results, tmp_path):
    folder = Path(shutil.copytree(Path(__file__).parents[2] / "stored" / "version-1", tmp_path / "old"))
    before = files(folder)
    results["track"].save(folder)
    assert files(folder / "earlier-identify-1") == before


def test_two_runs_cannot_use_one_folder(results, tmp_path):
    (tmp_path / "job.toml").write_text("[building]\nstoreys = 2\nmass = 1e5\nstiffness = 1e8\n")
    folder, outcomes = tmp_path / "new" / "out", []
    command = ["simulate", str(tmp_path / "job.toml"), "-o", str(folder)]
    with holding(folder):
        thread = threading.Thread(target=lambda: outcomes.append(CliRunner().invoke(app, command).exception))
        thread.start()
        thread.join()
        other = subprocess.run([sys.executable, "-m", "driftline", *command], capture_output=True, text=True)
    assert "Another run" in str(outcomes[0])
    assert other.returncode == 2 and "Another run" in other.stderr
    assert not (tmp_path / "new").exists()


STEPS = st.one_of(
    st.sampled_from(["identify", "simulate", "track", "compare", "batch", "demo", "checkpoint"]),
    st.tuples(
        st.sampled_from(NAMES), st.sampled_from(["mine", '{"format_version": 2, "files": ["notes.txt"]}'])
    ),
)


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(steps=st.lists(STEPS, min_size=3, max_size=8))
def test_no_sequence_of_commands_loses_a_byte(results, ran, monkeypatch, steps):  # noqa: F811
    monkeypatch.setattr("driftline.workflows.identify.run.identify", lambda *_: results["identify"])
    commands = {name: result.save for name, result in results.items()}
    commands["demo"] = lambda folder: write_demo("site", folder)
    commands["checkpoint"] = lambda folder: driftline.Tracker(JOB, dt=0.02, unit="g").save(folder / NAMES[7])
    commands["batch"] = lambda folder: driftline.batch(
        JOB, {"event": np.ones((99, 2))}, output=folder, dt=0.02, unit="g", reports=False
    )
    with tempfile.TemporaryDirectory() as name:
        folder, authors = Path(name), {}
        for number, step in enumerate(steps):
            before = files(folder)
            if isinstance(step, tuple):
                path = folder / step[0]
                with suppress(OSError):
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_text(step[1] + " " * (number + 1))
                    authors[path.read_bytes()] = "user"
                continue
            with suppress(InputError):
                commands[step](folder)
            after = files(folder)
            lost = set(before.values()) - set(after.values())
            assert {authors[content] for content in lost} <= {step}
            authors = dict.fromkeys(after.values(), step) | authors
            assert not [path for path in after if ".driftline" in path]


def test_foreign_files_are_refused_by_name(results, tmp_path):
    results["identify"].save(tmp_path)
    (tmp_path / "track.csv").write_text("mine")
    before = files(tmp_path)
    with pytest.raises(InputError, match=r"track\.csv exists"):
        results["track"].save(tmp_path)
    assert files(tmp_path) == before
    (tmp_path / "result.json").write_text(json.dumps({"files": ["drift.csv"]}))
    with pytest.raises(InputError, match="not part of an earlier result"):
        results["identify"].save(tmp_path)
