"""Simulated wind, and the way from its files through the command to the results."""

import json

import numpy as np
import pytest
from scipy import signal
from typer.testing import CliRunner

import driftline
from driftline.cli.main import app
from tests.methods.loads.tower import BLOCK, error

JOB = """
name = "<b>Block</b>"
building = { storeys = 8, height = 3.5, mass = 5e5, stiffness = 2e8, damping = 0.02 }
load = { kind = "wind" }
wind = { speed = 20 }
simulation = { duration = 200, dt = 0.1, noise = 0.02 }
sensor = [
    { level = 8, unit = "m", file = "wind/sensors_measured.csv", channel = 1 },
    { level = 6, file = "wind/sensors_measured.csv", channel = 2 },
    { level = 3, file = "wind/sensors_measured.csv", channel = 3 },
]
"""


def blow(duration, **wind):
    job = {"building": BLOCK.table, "load": {"kind": "wind"}, "simulation": {"duration": duration, "dt": 0.1}}
    return driftline.simulate(job | {"wind": wind})


def test_simulated_gusts_have_the_stated_size_and_coherence():
    result = blow(6000, mean=True)
    speed = 25 * (4 * np.array([5, 6]) / 10) ** 0.22
    forces = result.forces[:, [4, 5]]
    assert forces.mean(axis=0) == pytest.approx(0.5 * 1.25 * 1.3 * 30 * 4 * speed**2, rel=0.03)
    assert forces.std(axis=0) == pytest.approx(1.25 * 1.3 * 30 * 4 * speed * 0.2 * 25, rel=0.06)
    hertz, coherence = signal.coherence(*forces.T, fs=10, nperseg=200)
    assert np.sqrt(coherence[2:20]) == pytest.approx(np.exp(-8 * hertz[2:20] * 4 / speed.mean()), abs=0.06)


def test_the_simulated_response_obeys_the_equation_of_motion():
    result = blow(200, direction="across")
    mass, stiffness, damping = BLOCK.matrices()
    displacement, acceleration = result.histories.displacement[:, 1:], result.histories.acceleration[:, 1:]
    velocity = np.gradient(displacement, 0.1, axis=0)
    assert error(acceleration @ mass + velocity @ damping + displacement @ stiffness, result.forces) < 1e-3


def test_from_simulate_to_loads(tmp_path):
    (tmp_path / "job.toml").write_text(JOB)
    for command, folder in (("simulate", "wind"), ("loads", "found")):
        run = CliRunner().invoke(app, [command, str(tmp_path / "job.toml"), "-o", str(tmp_path / folder)])
        assert run.exit_code == 0, run.exception
    assert "Base shear" in run.output
    truth, found = (
        np.genfromtxt(tmp_path / one / "loads.csv", delimiter=",", names=True) for one in ("wind", "found")
    )
    assert found.dtype.names == ("time", "base_shear", "base_moment", *(f"level_{n}" for n in range(1, 9)))
    assert error(found["base_moment"], truth["base_moment"]) < 0.1
    document = json.loads((tmp_path / "found" / "result.json").read_text("utf-8"))
    assert {"loads_sd.csv", "acceleration.csv", "displacement.csv", "drift.csv"} <= set(document["files"])
    assert document["peaks"]["base_shear"]["value"] == pytest.approx(np.abs(found["base_shear"]).max())
    assert len(document["sensors"]) == 3
    assert "<b>Block" not in (tmp_path / "found" / "report.html").read_text("utf-8")
