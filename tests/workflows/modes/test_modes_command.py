"""`modes` on files, jobs and set-ups."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import driftline
from driftline import InputError
from driftline.cli.main import app
from tests.methods.modal import crowded
from tests.support import truth
from tests.support.scores import codes

MASS, STIFFNESS = np.full(4, 2e5), truth.springs(np.linspace(3e8, 2e8, 4))
SQUARES, VECTORS = np.linalg.eigh(STIFFNESS / MASS[0])
FREQUENCY = np.sqrt(SQUARES) / (2 * np.pi)


def write(path, names, values, dt):
    table = np.column_stack([dt * np.arange(len(values)), values])
    np.savetxt(path, table, "%.7g", ",", header=",".join(["time (s)", *names]), comments="")
    return str(path)


def earthquake():
    random = np.random.default_rng(0)
    ground = truth.earthquake(random, 40, 0.01)
    motion = truth.shake(MASS, STIFFNESS, truth.modal(MASS, STIFFNESS, np.full(4, 0.03)), ground, 0.01)
    return truth.noisy(random, motion.acceleration, 0.03)


def roving():
    """Two set-ups of one building, under unequal loads, with the roof's three sensors in both."""
    case = crowded.case(2, 800, floors=(3, 1, 2), tones=0)
    first, second = np.split(case.records, 2)
    return case, first[:, :6], 3 * second[:, [0, 1, 2, 6, 7, 8]]


def test_an_earthquake_in_a_file_gives_the_modes_on_a_fixed_base(tmp_path):
    names = ["Ground (g)", "=1+1 (g)", "<b>two</b> (g)", "three (g)", "roof (g)"]
    file = write(tmp_path / "event.csv", names, earthquake() / 9.81, 0.01)
    run = CliRunner().invoke(app, ["modes", file, "-o", str(tmp_path / "out")])
    assert run.exit_code == 0, run.output
    stored = json.loads((tmp_path / "out" / "result.json").read_text())
    assert stored["setups"][0]["base"] == ["Ground"]
    assert [one["frequency"]["value"] for one in stored["modes"]] == pytest.approx(FREQUENCY, rel=0.01)
    assert [one["damping"]["value"] for one in stored["modes"][:3]] == pytest.approx([0.03] * 3, rel=0.1)
    assert stored["modes"][0]["period"]["value"] == pytest.approx(1 / FREQUENCY[0], rel=0.002)
    assert stored["modes"][0]["shape"] == pytest.approx(VECTORS[:, 0] / VECTORS[3, 0], abs=0.02)
    assert "<b>two" not in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert (tmp_path / "out" / "shapes.csv").read_text().startswith("mode,'=1+1,")


def test_an_earthquake_with_no_base_is_warned_of():
    assert "unclear-load" in codes(driftline.modes(earthquake()[:, 1:], dt=0.01))


def test_a_job_needs_no_building_and_a_dead_sensor_is_left_out():
    records = earthquake()
    records[:, 2] = 0
    job = {"sensor": [{"level": level} for level in range(4)] + [{"name": "roof"}]}
    result = driftline.modes(job, records, dt=0.01, unit="m/s2")
    assert [one.name for one in result.channels] == ["level 1", "level 3", "roof"]
    assert "dead-sensor" in codes(result)
    assert result.modes[0].frequency.value == pytest.approx(FREQUENCY[0], rel=0.002)
    with pytest.raises(InputError, match=r"\[building\]|'level'"):
        driftline.identify(job, records, dt=0.01, unit="m/s2")


@pytest.mark.parametrize("way", ["names", "references", "job"])
def test_set_ups_are_merged_through_their_references(way, tmp_path):
    case, *setups = roving()
    if way == "names":
        files = [
            write(tmp_path / f"{n}.csv", [*"abc", *own], one, crowded.DT)
            for n, (own, one) in enumerate(zip(["def", "ghi"], setups, strict=True))
        ]
        result = driftline.modes(files)
    elif way == "references":
        result = driftline.modes(setups, dt=crowded.DT, references=[1, 2, 3])
    else:
        sensors = [{"name": name, "setup": 1 + number // 6} for number, name in enumerate("abcdefabcghi")]
        result = driftline.modes({"sensor": sensors}, np.hstack(setups), dt=crowded.DT, unit="m/s2")
    assert [one.frequency.value for one in result.modes] == pytest.approx(case.frequency, rel=0.01)
    shapes = np.array([one.shape for one in result.modes], dtype=float).T
    assert crowded.likeness(case.shapes, shapes).diagonal().min() > 0.97


def test_set_ups_need_a_reference():
    _, *setups = roving()
    with pytest.raises(InputError, match="--reference"):
        driftline.modes(setups, dt=crowded.DT)
    sensors = [{"name": name, "setup": "AB"[number // 6]} for number, name in enumerate("abcdefghijkl")]
    with pytest.raises(InputError, match="'B' shares no working sensor"):
        driftline.modes({"sensor": sensors}, np.hstack(setups), dt=crowded.DT, unit="m/s2")


def test_files_that_were_recorded_together_are_one_set_up():
    records = crowded.case(2, 300).records
    result = driftline.modes([records[:, :3], records[:, 3:]], dt=crowded.DT)
    assert [len(one.channels) for one in result.setups] == [6]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "time step"),
        ({"dt": 0.01, "base": [1, 2]}, "Every channel is at the base"),
        ({"dt": 0.01, "base": "cellar"}, "cellar"),
        ({"dt": 0.01, "references": 1}, "two or more"),
        ({"dt": 0.01, "band": (5, 1)}, "band"),
        ({"dt": 0.01, "first_frequency": -1}, "first_frequency"),
        ({"dt": 0.01, "unit": "kN"}, "No channel holds"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        driftline.modes(np.random.default_rng(0).normal(size=(500, 2)), **options)


def test_an_agencys_archive_gives_both_first_modes(measured):
    result = driftline.modes(next((measured / "berkeley-1103").glob("*.zip")), band=(0.3, 8))
    assert [one.frequency.value for one in result.modes[:2]] == pytest.approx([1.05, 1.22], rel=0.06)
